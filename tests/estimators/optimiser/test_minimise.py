"""The optimiser, on functions whose minima are known."""

import numpy as np
import pytest

from mcstudy.estimators.optimiser.kinks import minimise_over_kinks
from mcstudy.estimators.optimiser.minimise import box_of, minimise
from mcstudy.estimators.optimiser.search import Told
from mcstudy.estimators.status import Status

BOX = box_of(np.full(3, -9.0), np.array([9, 9, 1.5]), 500)
STARTS = np.pad(np.random.default_rng(0).normal(size=(40, 3)) / 2, ((0, 0), (0, 7)))


class InNumPy:
    capacity, lanes, owners = 256, 64, np.arange(256)

    def __init__(self, function, may_be_noisy=False):
        self.function, self.may_be_noisy = function, may_be_noisy

    def __call__(self, asked):
        values, gradients = self.function(*np.asarray(asked.points).T[:3])
        return Told(values, np.pad(np.transpose(gradients), ((0, 0), (0, 7))))

    def abridged(self):
        return None


def covariances(found):
    return (found.directions / found.curvatures[:, None] @ found.directions.mT)[:, :3, :3]


@pytest.mark.parametrize("sharpness", [0.0, 300.0])
def test_a_minimum_on_a_kink_is_found_and_a_smooth_one_keeps_its_hessian(sharpness):
    """500·|x − (1, 0, 2)|² + sharpness·|x₁ − x₂ − 0.8| with x₃ ≤ 1.5. A sharp kink holds it at (0.9, 0.1)."""

    def function(x, y, z):
        pull = sharpness * np.sign(x - y - 0.8)
        value = 500 * ((x - 1) ** 2 + y**2 + (z - 2) ** 2) + pull * (x - y - 0.8)
        return value, [1000 * (x - 1) + pull, 1000 * y - pull, 1000 * (z - 2)]

    found = minimise_over_kinks(InNumPy(function), STARTS[:3], BOX)
    np.testing.assert_allclose(found.point[:, :3], [[0.9, 0.1, 1.5] if sharpness else [1, 0, 1.5]] * 3, atol=1e-4)
    assert (found.status == Status.BOUNDARY).all() and (found.on_face[:, :3] == [False, False, True]).all()
    assert (found.on_kink == bool(sharpness)).all()
    if not sharpness:
        np.testing.assert_allclose(covariances(found), [np.diag([1e-3, 1e-3, 0])] * 3, atol=1e-9)


def test_a_narrow_curved_valley_is_followed_to_its_end_and_its_weak_direction_is_measured():
    """Rosenbrock's, a hundred times narrower in the square."""

    def function(x, y, z):
        return 1e4 * (y - x**2) ** 2 + (1 - x) ** 2 + z**2, [
            2 * (x - 1) - 4e4 * x * (y - x**2),
            2e4 * (y - x**2),
            2 * z,
        ]

    found = minimise(InNumPy(function), STARTS, BOX)
    assert (found.status == Status.CONVERGED).all()
    np.testing.assert_allclose(found.point[:, :3], [[1, 1, 0]] * len(STARTS), atol=1e-4)
    np.testing.assert_allclose(covariances(found), [[[0.5, 1, 0], [1, 2.00005, 0], [0, 0, 0.5]]] * 40, atol=2e-3)


def test_a_weak_direction_is_no_ridge_although_the_strong_one_is_near_rounding():
    """As with a hundred contracts, which pin one combination of the drift and the premia."""

    def function(x, y, z):
        tight, loose = 1e8 * (x + 0.7 * y - 0.3), 100 * (x - 0.2)
        noise = 1e-6 * np.sin(1e13 * np.array([x, y, z]))
        value = (tight * (x + 0.7 * y - 0.3) + loose * (x - 0.2) + 100 * z**2) / 2
        return value, np.array([tight + loose, 0.7 * tight, 100 * z]) + noise

    found = minimise(InNumPy(function), STARTS, BOX)
    assert (found.status == Status.CONVERGED).all()
    np.testing.assert_allclose(covariances(found)[:, 0, 0], 0.01, rtol=0.05)


def test_a_direction_so_weak_that_the_first_hessian_mistakes_it_is_no_ridge():
    """The cubic term turns the first Hessian's weakest direction, so that a probe along it sees the strong one."""

    def function(x, y, z):
        across, along = x - y, x + y
        pull = 1e12 * across + 9e15 * across**2
        value = 5e11 * across**2 + 3e15 * across**3 + 50 * along**2 + 500 * z**2
        return value, [pull + 100 * along, 100 * along - pull, 1000 * z]

    found = minimise(InNumPy(function), 0 * STARTS[:1], BOX)
    np.testing.assert_allclose(covariances(found)[0, :2, :2], 0.0025, rtol=0.01)


def test_a_saddle_is_left_and_a_ridge_is_marked():
    def function(x, y, z):
        return 50 * (x**2 - 1) ** 2 + 50 * (y + z) ** 2, [200 * x * (x**2 - 1), 100 * (y + z), 100 * (y + z)]

    found = minimise(InNumPy(function), STARTS[:4] * (np.arange(10) > 0), BOX)
    assert (found.status == Status.CONVERGED).all() and (np.isinf(found.curvatures).sum(1) == 1).all()
    np.testing.assert_allclose(np.abs(found.point[:, 0]), 1, atol=1e-5)


def test_a_start_that_cannot_catch_up_with_a_rival_is_given_up():
    def function(x, y, z):
        """Below z = 0 lies a narrow valley, whose floor is 1,000 above the bowl beyond."""
        valley = [1e3 + 1e6 * (y - x**2) ** 2 + (1 - x) ** 2, 2 * (x - 1) - 4e6 * x * (y - x**2), 2e6 * (y - x**2)]
        value, *slopes = np.where(z < 0, valley, [x**2 + y**2, 2 * x, 2 * y])
        return value + 50 * (abs(z) - 1) ** 2, [*slopes, 100 * (z - np.sign(z))]

    starts, rivals = np.pad([[-2.0, 4, -1], [1, 1, 1]], ((0, 0), (0, 7))), InNumPy(function)
    rivals.owners = np.zeros(256, int)
    apart, together = (minimise(one, starts, BOX) for one in (InNumPy(function), rivals))
    assert together.steps[0] < 60 < apart.steps[0] / 2 and together.value[1] == apart.value[1] < 1e-6


@pytest.mark.parametrize("starts", [STARTS, 0 * STARTS], ids=["far", "at the minimum"])
def test_an_abridged_function_shows_the_way_but_decides_nothing(starts):
    """Its curvature is wrong, and indefinite, and its own minimum is elsewhere."""
    whole = InNumPy(lambda x, y, z: (500 * (x**2 + 4 * y**2 + z**2), [1000 * x, 4000 * y, 1000 * z]))
    whole.abridged = lambda: (InNumPy(lambda x, y, z: (0 * x, [300 * (x - 1), 200 * y, -50 * z])), 1 / 8)
    found = minimise(whole, starts, BOX)
    assert (found.status == Status.CONVERGED).all() and np.abs(found.point).max() < 1e-4
    np.testing.assert_allclose(covariances(found), [np.diag([1e-3, 2.5e-4, 1e-3])] * len(starts), atol=1e-9)


def test_a_start_at_the_minimum_still_gets_the_curvature_of_a_weak_direction():
    """One-sided differences along the axes take the cubic term for curvature along x = y."""

    def function(x, y, z):
        across, along = x - y, x + y
        pull = 1e8 * across + 3e11 * across**2
        return 5e7 * across**2 + 1e11 * across**3 + along**2 / 2 + 500 * z**2, [
            pull + along,
            along - pull,
            1000 * z,
        ]

    found = minimise(InNumPy(function), 0 * STARTS[:1], BOX)
    assert found.status == Status.CONVERGED and found.steps == 0
    np.testing.assert_allclose(covariances(found)[0, :2, :2], 0.25, rtol=0.01)


@pytest.mark.parametrize(("noise", "status"), [(1e-8, Status.CONVERGED), (1e-3, Status.FAILED)])
def test_a_gradient_too_noisy_to_difference_gives_no_standard_errors(noise, status):
    drawn = np.random.default_rng(0)

    def function(*point):
        return 500 * np.square(point).sum(0), 1000 * np.array(point) + drawn.normal(0, noise, np.shape(point))

    assert (minimise(InNumPy(function, may_be_noisy=True), STARTS, BOX).status == status).all()


def test_a_longer_sum_may_have_more_rounding():
    drawn = np.random.default_rng(0)

    def function(*point):
        return 500 * np.square(point).sum(0), 1000 * np.array(point) + drawn.normal(0, 2e-5, np.shape(point))

    short, long = (box_of(np.full(3, -9.0), np.full(3, 9.0), 500, terms) for terms in (2000, 2_000_000))
    assert (minimise(InNumPy(function, may_be_noisy=True), STARTS, short).status == Status.FAILED).mean() > 0.8
    found = minimise(InNumPy(function, may_be_noisy=True), STARTS, long)
    assert (found.status == Status.CONVERGED).all()
    np.testing.assert_allclose(1000 * covariances(found) - np.eye(3), 0, atol=0.002)
