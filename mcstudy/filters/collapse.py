"""A short cut for many contracts, whose errors are uncorrelated and share one scale and one persistence.

Only the panel's projection on the loadings says anything about the factors, so the filter runs on as many
series as there are factors. What is left over is pure error. Its sum of squares comes from the triangular
factor of the data, which costs nothing a date and, unlike their cross-products, loses no digits.
Collapsing a panel in this way is Jungbacker and Koopman's (2015).
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from mcstudy.arrays import Floats, IndicesAnywhere
from mcstudy.numerics.lanes import apply, eye, product, transpose, whiten
from mcstudy.statespace.system import System


def triangular_factors(panels: Floats, serial: bool) -> Floats:
    """For each of `panels` (panel, date, contract), the R in a QR factorisation of its rows.

    The row of date t is [1, z(t), z(t−1) if `serial`], for quotes z.
    """
    columns = [np.ones_like(panels[:, 1:, :1]), panels[:, 1:], *([panels[:, :-1]] if serial else [])]
    return np.asarray(np.linalg.qr(np.concatenate(columns, 2), mode="r"))


def collapsed(
    system: System, first: Array, dates: IndicesAnywhere | int, triangle: Array, weight: Array | float
) -> tuple[System, Array, Array]:
    """The system of the series basis·z, that basis, and the log-likelihood of what it leaves over.

    `first` (contract, lane) has the quotes of the first of the `dates`.
    """
    contracts, factors, variance = len(first), len(system.drift), system.noise[(0,) * (system.noise.ndim - 1)]
    basis = transpose(system.loadings)
    for _ in range(2):  # the second pass restores orthogonality where loadings are nearly collinear
        basis = product(whiten(product(basis, transpose(basis)))[0], basis)
    small = system._replace(
        intercepts=apply(basis, system.intercepts),
        loadings=product(basis, system.loadings),
        noise=variance * eye(factors),
        persistence=None if system.persistence is None else system.persistence[:factors],
    )

    persistence = 0.0 if system.persistence is None else system.persistence[0]
    rows = triangle[:, 1 : 1 + contracts] - triangle[:, :1] * (1 - persistence) * system.intercepts
    if system.persistence is not None:
        rows -= persistence * triangle[:, 1 + contracts :]
    rows = jnp.concatenate([rows, jnp.sqrt(1 - persistence**2) * (first - system.intercepts)[None]])
    leftover = rows - product(rows, transpose(basis), basis)
    constant = jnp.log(2 * np.pi * variance) * dates - jnp.log1p(-(persistence**2))
    deviance = (contracts - factors) * constant + weight * (leftover**2).sum((0, 1)) / variance
    return small, basis, -deviance / 2
