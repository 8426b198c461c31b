"""The bootstrap-t, against Student's interval and the ranges of what it describes."""

import numpy as np
import pytest
from scipy import stats

from mcstudy.analysis.intervals import Range, studentised_interval


def test_a_normal_mean_gets_students_interval():
    samples = np.random.default_rng(0).normal(3, 2, (40_000, 6))
    found = studentised_interval(3.0, 0.5, 3.0, samples.mean(1), stats.sem(samples, 1), Range())
    assert found == pytest.approx(stats.t.interval(0.95, 5, 3.0, 0.5), abs=0.03)


def test_an_options_price_is_never_negative_and_a_correlation_never_above_one():
    normals = stats.norm.ppf(np.arange(1, 1000) / 1000)
    prices, errors = 0.07 * np.exp(normals), np.full(999, 0.07)
    assert studentised_interval(0.07, 0.07, 0.07, prices, errors, Range())[0] < 0
    found = studentised_interval(0.07, 0.07, 0.07, prices, prices, Range(0, np.inf, logarithmic=True))
    assert found == pytest.approx(stats.lognorm.interval(0.95, 1, scale=0.07))
    found = studentised_interval(0.98, 0.07, 0.98, 0.98 + 0.07 * normals, errors, Range(-1, 1))
    assert found == pytest.approx([0.98 - 1.96 * 0.07, 1], abs=1e-4)


def test_fits_without_an_error_count_but_too_few_fits_give_nothing():
    normals, none = stats.norm.ppf(np.arange(1, 1000) / 1000), np.full(999, np.nan)
    for se in (0.3, np.nan):
        assert studentised_interval(0.0, se, 0.0, normals, none, Range()) == pytest.approx([-1.96, 1.96], abs=1e-3)
    assert np.isnan(
        studentised_interval(0.0, 1.0, 0.0, np.where(normals < 0.5, normals, np.nan), none, Range())
    ).all()


@pytest.mark.parametrize("truth", [0.99, 0.9, 0.8, 0.4])
def test_beside_a_bound_an_interval_keeps_its_far_side_and_its_coverage(truth):
    """A normal mean with an error of 0.1, bounded by 1. The range is left for the estimates to show."""
    random, held = np.random.default_rng(0), []

    def bounded(centre, count):
        drawn = centre + 0.1 * random.normal(size=count)
        return np.minimum(drawn, 1), np.where(drawn < 1, 0.1, np.nan)

    for estimate in filter(lambda estimate: estimate < 1, bounded(truth, 600)[0]):
        lower, upper = studentised_interval(estimate, 0.1, estimate, *bounded(estimate, 999), Range())
        held.append(lower < truth < upper)
        assert lower == pytest.approx(estimate - 0.196, abs=0.04) and (upper <= 1 or estimate < 0.75)
    assert np.mean(held) > 0.92
