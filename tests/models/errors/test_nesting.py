"""What the structures say that they nest, against autocovariances written out from the definitions."""

import itertools

import numpy as np
import pytest
from scipy.optimize import least_squares

from mcstudy.models.errors import Errors
from mcstudy.models.parameters.domains import check_values, walk
from mcstudy.problems import InputError
from tests.support import dense

FIXED = np.tile([0.1, 0.75, 1.5], (6, 1))
ROLLING = np.array([0.45, 0.6, 1.5]) - 0.05 * np.arange(6)[:, None]  # the second column crosses six months
CHOICES = {
    "serial": ["none", "ar1", "ar1-each", "arma(1,0)", "arma(0,1)", "arma(1,1)", "arma(2,0)", "arma(2,1)"],
    "correlation": ["none", "equal", "alternating", "decay", "front", "blocks(2,1)", "free"],
    "scale": ["common", "each", "buckets(6m)", "buckets(1y)", "buckets(6m,1y)", "buckets(5y)"],
}


def drawn(errors, contracts, rng):
    def draw(parameter):
        upper = 2.0 if parameter.upper is None else parameter.upper
        return parameter.lower + (upper - parameter.lower) * rng.uniform(0.2, 0.9)

    return walk(errors.parameters(contracts), draw)


def nesting(larger, smaller, values, maturities):
    try:
        return larger.nesting(smaller, values, maturities)
    except InputError:
        return None


@pytest.mark.parametrize(
    ("key", "maturities"), [*((key, FIXED) for key in CHOICES), ("scale", ROLLING)], ids=[*CHOICES, "rolling"]
)
def test_a_structure_nests_another_exactly_when_it_can_have_its_autocovariances(key, maturities):
    rng = np.random.default_rng(0)
    for larger, smaller in itertools.permutations([Errors(**{key: choice}) for choice in CHOICES[key]], 2):
        values, start = drawn(smaller, 3, rng), drawn(larger, 3, rng)
        wanted = dense.error_covariance(smaller, values, maturities)

        def misses(point, larger=larger, names=tuple(start), wanted=wanted):
            return (
                dense.error_covariance(larger, dict(zip(names, point, strict=True)), maturities) - wanted
            ).ravel()

        if (found := nesting(larger, smaller, values, maturities)) is None:
            limits = np.array([(0, 9) if name.startswith("sigma") else (-0.49, 0.49) for name in start]).T
            limits[0, [name == "rho_d" for name in start]] = 0
            limits *= 1 if larger.process.orders.autoregressive > 1 else 2
            closest = least_squares(misses, np.clip([*start.values()], *limits) / 2, bounds=limits, max_nfev=15)
            assert np.abs(closest.fun).max() > 1e-5, (larger, smaller)
        else:
            check_values(larger.parameters(3), found, str)
            np.testing.assert_allclose(misses([*(start | found).values()]), 0, atol=1e-10)


@pytest.mark.parametrize(
    ("contracts", "larger", "smaller", "nests"),
    [
        (2, "equal", "alternating", True),
        (2, "equal", "free", True),
        (3, "blocks", "free", True),
        (3, "blocks", "alternating", True),
        (4, "blocks", "alternating", False),
        (4, "front", "blocks(1,3)", True),
        (4, "blocks(1,1,2)", "front", True),
        (4, "blocks(2,2)", "front", False),
        (6, "blocks(1,2,3)", "front", True),
        (6, "blocks", "front", False),
        (6, "blocks", "blocks(2,4)", True),
        (6, "blocks", "blocks(3,3)", False),
        (6, "blocks(2,4)", "blocks", False),
        (6, "equal", "blocks(6)", True),
    ],
)
def test_correlations_nest_by_the_number_of_contracts(contracts, larger, smaller, nests):
    larger, smaller = Errors(correlation=larger), Errors(correlation=smaller)
    values = drawn(smaller, contracts, np.random.default_rng(0))
    assert (nesting(larger, smaller, values, np.ones((1, contracts))) is not None) == nests
