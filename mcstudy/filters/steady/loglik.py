"""The fast path: the exact likelihood of a panel with fixed maturities and no gaps.

The quotes z load on the factors Y through B. The factors have shocks η, and the errors have persistence Π and
shocks u. The constant c and the loading D follow from those.

1. Differencing removes serial errors: z(t) − Π·z(t−1) = c + D·Y(t−1) + B·η(t) + u(t), so the state is the
   factors alone.
2. The filter runs at its steady-state covariance P, which leaves only a linear recursion for the mean.
3. After the first date the true covariance is P + Δ. Integrating over that excess corrects the
   likelihood exactly: it moves the first mean by Δ·y and adds −[y'Δy + log det(I + ΔS)]/2, where s and S
   are the score and information for the first mean and y = (I + SΔ)⁻¹s.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from mcstudy.filters.kalman import LOG_TWO_PI
from mcstudy.filters.steady.chunks import CHUNKS
from mcstudy.filters.steady.linear_filter import LinearFilter, Start, squares_at_once
from mcstudy.filters.steady.passes import Quotes, squares_in_chunks
from mcstudy.filters.steady.steady_state import Update, differenced, steady_covariance, update_at
from mcstudy.numerics.lanes import (
    apply,
    eye,
    invert,
    largest,
    product,
    sandwich,
    transpose,
    whiten,
)
from mcstudy.numerics.loops import compiled_whole
from mcstudy.statespace.system import System


class _FirstDate(NamedTuple):
    """The two parts of −2 log density without its constant, and the factors' filtered moments."""

    log_det: Array
    squares: Array
    mean: Array
    covariance: Array


class _Powers(NamedTuple):
    information: Array
    power: Array


def steady_loglik(
    system: System, panels: Array, quotes: Quotes | None, basis: Array | None, weight: Array | float
) -> Array:
    """The log-likelihood of `panels` (date, contract, lane); NaN where the method's assumptions fail.

    With `quotes` in chunks, the panels have only their first date. With a `basis`, the system describes the
    series basis·z instead of z. The squares count `weight` times.
    """
    dates, contracts = jnp.asarray(quotes.chunks.dates if quotes else len(panels)), len(system.noise)
    first = _first_date(system, panels[0] if basis is None else apply(basis, panels[0]))
    model = differenced(system)
    covariance, settled = steady_covariance(model)
    update = update_at(model, covariance)
    filter_ = _linear_filter(system, update, basis)

    excess, most = first.covariance - covariance, quotes.chunks.most_steps * CHUNKS if quotes else len(panels)
    information, memory = _first_state_information(update, dates - 1, most)
    shrink, correction = invert(eye(len(excess)) + product(information, excess))
    start = Start(first.mean, excess, lax.stop_gradient(shrink))
    squares = squares_in_chunks(filter_, start, quotes) if quotes else squares_at_once(filter_, start, panels)

    deviance = first.log_det + (dates - 1) * update.log_det + correction + weight * (first.squares + squares)
    trusted = settled & (memory < 1e3) & (squares >= 0)
    return jnp.where(trusted, -(deviance + dates * contracts * LOG_TWO_PI) / 2, jnp.nan)


def _first_date(system: System, observed: Array) -> _FirstDate:
    first = system.first.split()
    mean, covariance, diffuse = first.mean, first.covariance, first.diffuse
    whitener, log_det = whiten(sandwich(system.loadings, covariance) + system.error_covariance)
    loading = product(whitener, system.loadings)
    innovation = apply(whitener, observed - system.intercepts) - apply(loading, mean)
    gain = product(covariance, transpose(loading))
    covariance -= product(gain, transpose(gain))
    squares = jnp.zeros_like(log_det)
    if diffuse.shape[1]:  # generalised least squares for the random walks' starting points
        regressors = product(loading, diffuse)
        uncertainty, diffuse_log_det = invert(product(transpose(regressors), regressors) + first.information)
        estimate = apply(uncertainty, apply(transpose(regressors), innovation))
        covariance += sandwich(diffuse - product(gain, regressors), uncertainty)
        mean += apply(diffuse, estimate)
        innovation -= apply(regressors, estimate)
        log_det, squares = log_det + diffuse_log_det, (estimate * apply(first.information, estimate)).sum(0)
    return _FirstDate(log_det, squares + (innovation**2).sum(0), mean + apply(gain, innovation), covariance)


def _linear_filter(system: System, update: Update, basis: Array | None) -> LinearFilter:
    def on_panel(weights: Array) -> Array:
        return weights if basis is None else product(weights, basis)

    constant, on_yesterday = system.intercepts + apply(system.loadings, system.drift), None
    if system.persistence is not None:
        constant -= system.persistence * system.intercepts
        on_yesterday = on_panel(-update.whitener * system.persistence)
    return LinearFilter(
        constant=-apply(update.whitener, constant),
        on_today=on_panel(update.whitener),
        on_yesterday=on_yesterday,
        loading=update.loading,
        drift=system.drift,
        transition=system.transition,
        gain=update.gain,
    )


def _first_state_information(update: Update, dates: Array, most: int) -> tuple[Array, Array]:
    """S = Σ (D·Lᵗ)'(D·Lᵗ) over up to `most` dates, by binary powers, and the size of what is left of Lᵗ.

    D is the whitened loading, and L the closed loop.
    """
    back = transpose(update.closed_loop)
    one_date = product(transpose(update.loading), update.loading)

    def step(half: _Powers, bit: Array) -> tuple[_Powers, None]:
        total, power = half.information + sandwich(half.power, half.information), product(half.power, half.power)
        total = jnp.where(bit, total + sandwich(power, one_date), total)
        return _Powers(total, jnp.where(bit, product(power, back), power)), None

    bits = (dates >> jnp.arange(most.bit_length())[::-1]) % 2 == 1
    first = _Powers(jnp.zeros_like(back), jnp.broadcast_to(eye(len(back)), back.shape))
    whole, _ = compiled_whole(len(bits), lambda *given: lax.scan(jax.checkpoint(step), *given), first, bits)
    return whole.information, largest(whole.power)
