"""Horizons and windows in steps."""

import pytest

from mcstudy.fits.lengths import steps_in


@pytest.mark.parametrize(
    ("length", "step", "steps"),
    [
        (12, 1 / 52, 12),
        (" 12", 1 / 12, 12),
        ("1y", 5 / 265, 53),
        ("1m", 1 / 52, 4),
        ("365d", 1 / 52, 52),
        ("10d", 1 / 252, 10),
        ("10 days", 1 / 365, 10),
        ("1y", 1 / 252, 252),
    ],
)
def test_a_length_is_the_nearest_number_of_steps(length, step, steps):
    assert steps_in("horizon", length, step) == steps
