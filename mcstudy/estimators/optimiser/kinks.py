"""A bundle method, for a minimum where smooth pieces meet, so that no single gradient vanishes there.

Nearby gradients, each discounted by how far its tangent is from the function here, stand in for the subgradients.
Their shortest convex combination gives the step, and its length is the distance to the minimum.
Few searches need it, and its bundles grow and shrink, so its steps are taken on the host.
"""

from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats, Indices, Mask
from mcstudy.estimators.optimiser.curvature import FLAT, PROBE, USUAL
from mcstudy.estimators.optimiser.minimise import Minima, minimise
from mcstudy.estimators.optimiser.probes import at_points
from mcstudy.estimators.optimiser.search import Box, Function
from mcstudy.estimators.optimiser.surveys import TOLERANCE
from mcstudy.estimators.status import AT_MAXIMUM, Status

_FRACTIONS = np.array([4, 2, 1, 0.5, 0.2, 0.05, 0.01, 0.002])
_LONGEST_STEP = 0.25
_POLISHING_STEPS = 10
_RECENT = 24  # gradients that are kept although the last step did not use them
_FRESH_CURVATURE_EVERY = 10


class _Bundle(NamedTuple):
    points: Floats
    values: Floats
    gradients: Floats

    def where(self, kept: Mask) -> "_Bundle":
        return _Bundle(self.points[kept], self.values[kept], self.gradients[kept])

    def plus(self, more: "_Bundle") -> "_Bundle":
        return _Bundle._make(map(np.concatenate, zip(self, more, strict=True)))


def minimise_over_kinks(function: Function, start: Floats, box: Box) -> Minima:
    """A minimum that proves smooth gets its Hessian. One on a kink has none, and counts as a boundary."""
    found = _descend(function, start, box)
    smooth = minimise(function, found.point, box._replace(max_steps=np.array(_POLISHING_STEPS)))
    verified = np.isin(smooth.status, AT_MAXIMUM) & (found.status == Status.BOUNDARY)
    found.overwrite(verified, smooth.rows(verified))
    return found


def _descend(function: Function, start: Floats, box: Box) -> Minima:
    found, count, size = Minima.unsolved(start), len(start), int(box.size)
    box = box._replace(lower=box.lower[:size], upper=box.upper[:size])
    points, values, distance = found.point[:, :size], found.value, found.distance
    values[:], gradients = (part[:, 0] for part in at_points(function, points[:, None], np.arange(count)))
    bundles = [_Bundle(points[[row]], values[[row]], gradients[[row]]) for row in range(count)]
    rows, curvatures = np.flatnonzero(np.isfinite(values)), np.tile(USUAL * np.eye(size), (count, 1, 1))
    for step in range(int(box.max_steps) if len(rows) else 0):
        if step % _FRESH_CURVATURE_EVERY == 0:
            aside = np.random.default_rng(step).standard_normal((size,))
            curvatures[rows] = _like_one_piece(function, box, rows, points[rows], curvatures[rows], aside)
        directions = np.zeros((count, size))
        for row in rows.tolist():
            here = _Bundle(points[row], values[row], gradients[row])
            directions[row], distance[row], bundles[row] = _direction(box, here, curvatures[row], bundles[row])
        if not len(rows := rows[distance[rows] ** 2 >= TOLERANCE]):
            break
        trials = np.clip(points[rows, None] + _FRACTIONS[:, None] * directions[rows, None], box.lower, box.upper)
        found.steps[rows] += 1
        for row, tried in zip(
            rows.tolist(), map(_Bundle, trials, *at_points(function, trials, rows)), strict=True
        ):
            bundles[row], best = bundles[row].plus(tried.where(np.isfinite(tried.values))), tried.values.argmin()
            if tried.values[best] < values[row]:
                points[row], values[row], gradients[row] = (part[best] for part in tried)

    found.on_kink[:] = distance**2 < TOLERANCE
    found.on_face[:, :size] = found.on_kink[:, None] & ((points <= box.lower) | (points >= box.upper))
    ends = [Status.BOUNDARY, Status.OUT_OF_STEPS]
    return found._replace(status=np.select([found.on_kink, np.isfinite(distance)], ends, Status.FAILED))


def _like_one_piece(
    function: Function, box: Box, rows: Indices, points: Floats, curvatures: Floats, aside: Floats
) -> Floats:
    """New `curvatures`. Differences across a kink are huge, so they are taken 0.1 standard errors away from it."""
    errors, size = (np.einsum("pii->pi", curvatures) + 1) ** -0.5, points.shape[1]
    points = np.clip(points + 0.1 * aside * errors, box.lower, box.upper)
    sizes = np.where(points > (box.lower + box.upper) / 2, -0.1, 0.1) * PROBE * errors
    _, gradients = at_points(function, points[:, None] + sizes[:, None] * np.eye(size + 1, size, -1), rows)
    hessians = (gradients[:, 1:] - gradients[:, :1]) / sizes[:, :, None]
    hessians = np.where(np.isfinite(hessians).all((1, 2), keepdims=True), (hessians + hessians.mT) / 2, curvatures)
    scales = np.sqrt(np.abs(np.einsum("pii->pi", hessians)) + 1)[:, :, None]
    values, vectors = np.linalg.eigh(hessians / scales / scales.mT)
    return np.asarray(vectors * scales * np.maximum(np.abs(values), FLAT)[:, None] @ (vectors * scales).mT)


def _direction(box: Box, here: _Bundle, curvature: Floats, bundle: _Bundle) -> tuple[Floats, float, _Bundle]:
    """The step, the distance to the minimum in standard errors, and what is worth keeping of the bundle."""
    offsets = here.points - bundle.points
    misses = np.abs(here.values - bundle.values - np.vecdot(bundle.gradients, offsets))
    misses = np.maximum(misses, np.vecdot(offsets @ curvature, offsets) / 4)
    free, direction = ~np.asarray(box.blocked(here.points, -here.gradients)), np.zeros(len(curvature))
    while True:
        root = np.linalg.cholesky(curvature[np.ix_(free, free)])
        whitened = np.linalg.solve(root, bundle.gradients[:, free].T)
        weights = _least_on_simplex(whitened.T @ whitened, misses)
        direction[:], direction[free] = 0, -np.linalg.solve(root.T, whitened @ weights)
        if not (blocked := np.asarray(box.blocked(here.points, direction))).any():
            break
        free &= ~blocked
    kept = (weights > 0) | (np.arange(len(weights)) >= len(weights) - _RECENT)
    distance = np.sqrt(np.sum((whitened @ weights) ** 2) + 2 * misses @ weights)
    direction /= max(1, np.abs(direction).max() / _LONGEST_STEP)
    return direction, distance, bundle.where(kept)


def _least_on_simplex(squares: Floats, linear: Floats) -> Floats:
    """The w that minimises w'·squares·w/2 + linear·w: non-negative least squares, with Σw = 1 as a penalty."""
    from scipy.optimize import nnls

    penalty = 1e6 * (1 + np.diag(squares).max())
    root = np.linalg.cholesky(squares + penalty * (1 + 1e-13 * np.eye(len(linear))))
    weights, _ = nnls(root.T, np.linalg.solve(root, penalty - np.minimum(linear, penalty / 2)), maxiter=10_000)
    return np.asarray(weights / weights.sum())
