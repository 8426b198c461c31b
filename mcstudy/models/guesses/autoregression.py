"""A stationary VAR(1) by least squares. Panels come first, and arrays may be NumPy's or JAX's."""

from typing import NamedTuple

import numpy as np

from mcstudy.arrays import Floats

_SQUARINGS = 16


class Autoregression(NamedTuple):
    """Series with this `mean`, whose deviations from it are `matrix` times the last ones plus a shock."""

    matrix: Floats
    mean: Floats
    covariance: Floats

    def a_year(self, step: float) -> "Autoregression":
        """Nearly the same process as a diffusion, whose `matrix` has the speeds.

        Cayley's transform stands in for the logarithm, and keeps both stationarity and the stationary covariance.
        """
        xp, identity = self.matrix.__array_namespace__(), np.eye(self.mean.shape[1])
        half = 2 * xp.linalg.inv(identity + self.matrix)
        speeds, diffusion = half @ (identity - self.matrix), half @ self.covariance @ half.mT
        return Autoregression(speeds / step, self.mean, diffusion / step)


def autoregression(series: Floats, independent: bool = False, separable: bool = False) -> Autoregression:
    """Of `series` (panel, date, factor). No root is nearer to 1 than so many dates can tell.

    `independent` series each have their own regression. A `separable` matrix stays stationary where a user fixes
    the entries off its diagonal at 0.
    """
    xp, (dates, size) = series.__array_namespace__(), series.shape[1:]
    mean, identity, most = series.mean(1), np.eye(size), 1 - 1 / (dates + 1)
    before, after = series[:, :-1] - mean[:, None], series[:, 1:] - mean[:, None]
    kept = identity if independent else 1.0
    matrix = xp.linalg.solve(_regular(before.mT @ before * kept), before.mT @ after * kept).mT
    if independent or separable:
        matrix = xp.where(identity > 0, xp.clip(matrix, 0.1 if independent else -most, most), matrix)
    matrix = matrix * xp.minimum(1, most / _spectral_radius(matrix))[:, None, None]
    shocks = after - before @ matrix.mT
    return Autoregression(matrix, mean, _regular(shocks.mT @ shocks * kept) / max(dates - 1, 1))


def _regular(moments: Floats) -> Floats:
    """With fewer maturities than factors, the series are collinear."""
    identity = np.eye(moments.shape[-1])
    return moments + identity * (1e-6 * moments + 1e-20)


def _spectral_radius(matrix: Floats) -> Floats:
    """Gelfand's formula, since not every device has the eigenvalues of a matrix that is not symmetric."""
    xp, logarithm = matrix.__array_namespace__(), 0.0
    for done in range(_SQUARINGS):
        size = xp.abs(matrix).max((1, 2), keepdims=True) + 1e-300
        matrix, logarithm = (matrix / size) @ (matrix / size), logarithm + xp.log(size[:, 0, 0]) / 2**done
    radius: Floats = xp.exp(logarithm)
    return radius
