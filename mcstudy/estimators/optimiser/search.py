"""What the optimiser knows about a batch of problems."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# (points by problem, k and coordinate; problem indices) -> values (problem, k) and gradients
Function = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass
class Search:
    """One row a problem. `curvature` is a positive definite stand-in for the Hessian."""

    function: Function
    lower: np.ndarray
    upper: np.ndarray
    point: np.ndarray
    value: np.ndarray
    gradient: np.ndarray
    curvature: np.ndarray
    steps: np.ndarray

    @classmethod
    def begin(cls, function: Function, start: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> "Search":
        count, size = start.shape
        value, gradient = function(start[:, None], np.arange(count))
        curvature = np.tile(1e4 * np.eye(size), (count, 1, 1))
        return cls(
            function, lower, upper, start.copy(), value[:, 0], gradient[:, 0], curvature, np.zeros(count, int)
        )

    def move(self, rows: np.ndarray, point: np.ndarray, value: np.ndarray, gradient: np.ndarray) -> None:
        self.point[rows], self.value[rows], self.gradient[rows] = point, value, gradient

    def try_points(self, rows: np.ndarray, points: np.ndarray, gain: float) -> np.ndarray:
        """Move each problem to the best of its `points`, if that gains more than `gain`. Returns which moved."""
        points = np.clip(points, self.lower, self.upper)
        values, gradients = self.function(points, rows)
        moved = values.min(1) < self.value[rows] - gain
        best = np.flatnonzero(moved), values.argmin(1)[moved]
        self.move(rows[moved], points[best], values[best], gradients[best])
        return moved

    def blocked(self, rows: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """The coordinates that sit on a face of the box which `direction` points out of."""
        point = self.point[rows]
        return ((point <= self.lower) & (direction < 0)) | ((point >= self.upper) & (direction > 0))


def scale_of(matrices: np.ndarray) -> np.ndarray:
    """Each coordinate's inverse conditional standard error, and at least 1 where it has no curvature."""
    return np.sqrt(np.abs(np.einsum("pii->pi", matrices)) + 1)


def scaled_without(matrices: np.ndarray, scale: np.ndarray, held: np.ndarray) -> np.ndarray:
    """The matrices in units of `scale`, with the identity's rows and columns for `held` coordinates."""
    weight = ~held / scale
    scaled = matrices * weight[:, :, None] * weight[:, None, :]
    np.einsum("pii->pi", scaled)[...] += held
    return scaled
