"""From panels and keys to the learners' kernels, and back to NumPy."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from mcstudy.estimators.learners.engine import Design, Record, advance, first_clouds
from mcstudy.filters.particle.cloud import Cloud
from mcstudy.filters.particle.heston import Heston
from mcstudy.filters.particle.known import Model
from mcstudy.filters.particle.priors import Prior
from mcstudy.filters.particle.quotes import Quotes
from mcstudy.filters.particle.schwartz import Schwartz
from mcstudy.models.priors import Intervals, is_exact, normal_of
from mcstudy.numerics.kernels import batches, platform

_PARTICLES_ON_A_GPU = 2**20


def particle_model(name: str, maturities: np.ndarray, scheme: str = "exact") -> Model:
    return Schwartz(scheme) if name == "schwartz" else Heston(is_exact(name, maturities))


def prior_of(intervals: Intervals) -> Prior:
    normals = {name: normal_of(name, interval) for name, interval in intervals.items()}
    return Prior(*({name: np.float64(pair[i]) for name, pair in normals.items()} for i in range(2)))


def run(
    design: Design,
    priors: Sequence[Intervals],
    prices: np.ndarray,
    maturities: np.ndarray,
    step: float,
    keys: np.ndarray,
    earlier: tuple[Cloud, int] | None = None,
) -> tuple[Cloud, Record]:
    """One run for each of `prices` (run, date, contract), whose first date has a quote.

    `earlier` has clouds to carry on from, and how many dates they have seen. The records are of the other dates.
    """
    quotes, prior = Quotes.padded(prices, maturities, step), _joined(np.stack, map(prior_of, priors))
    span = np.array([earlier[1] if earlier else 0, prices.shape[1]])
    parts = []
    for batch in batches(len(keys), lanes_for_runs(len(keys), design.particles)):
        own = rows_of(prior, batch), quotes._replace(prices=quotes.prices[batch]), keys[batch]
        clouds = rows_of(earlier[0], batch) if earlier else first_clouds(design, *own)
        parts.append(jax.tree.map(np.asarray, advance(design, clouds, *own, span)))
    clouds, records = rows_of(_joined(np.concatenate, parts), slice(len(keys)))
    return clouds, rows_of(records, np.s_[:, span[0] : span[1]])


def lanes_for_runs(runs: int, particles: int) -> int:
    """One run's particles fill a CPU's vector registers; a GPU needs many runs at once."""
    return (
        1 if platform() == "cpu" else min(1 << (runs - 1).bit_length(), max(_PARTICLES_ON_A_GPU // particles, 1))
    )


def rows_of(arrays: Any, index: Any) -> Any:
    return jax.tree.map(lambda array: array[index], arrays)


def _joined(join: Any, parts: Any) -> Any:
    return jax.tree.map(lambda *arrays: join(arrays), *parts)
