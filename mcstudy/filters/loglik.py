"""The log-likelihood by a given filter."""

from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from mcstudy.arrays import HostOrDevice, IndicesAnywhere
from mcstudy.filters.banded.layout import Blocks, Calendar, Marks
from mcstudy.filters.banded.loglik import banded_loglik
from mcstudy.filters.collapse import collapsed
from mcstudy.filters.forms import Form, augmented_form, basic_form
from mcstudy.filters.kalman import kalman_loglik
from mcstudy.filters.steady.chunks import CHUNKS, Chunks
from mcstudy.filters.steady.loglik import steady_loglik
from mcstudy.filters.steady.passes import Quotes
from mcstudy.models.affine import AffineModel
from mcstudy.models.schedule import Schedule
from mcstudy.models.specification import Scheme, Specification
from mcstudy.numerics.lanes import eye, transpose
from mcstudy.numerics.loops import inner
from mcstudy.statespace.curves import Rungs
from mcstudy.statespace.system import System, assemble
from mcstudy.statespace.terms import Terms


class Method(NamedTuple):
    """All that the likelihood is compiled for. The errors enter as data, so their structures share kernels.

    A collapsed panel goes to the steady filter, and for square-root models, as `projected`, to the general one.
    A `wide` method works on all dates at once, as a GPU wants, and not on one after another.
    """

    model: AffineModel
    scheme: Scheme
    filter: Literal["collapsed", "steady", "banded", "projected", "basic", "augmented"]
    blocks: Blocks | None = None
    wide: bool = False

    @classmethod
    def of(cls, specification: Specification) -> "Method":
        """The general filter."""
        form: Literal["augmented", "basic"] = "augmented" if specification.errors.augmented else "basic"
        return cls(specification.affine, specification.scheme, form)

    @property
    def steady(self) -> bool:
        return self.filter in ("steady", "collapsed")

    @property
    def in_chunks(self) -> bool:
        return self.steady and not self.wide

    @property
    def block(self) -> int:
        """How many unknowns the banded filter has on a date."""
        return self.blocks.multipliers + self.blocks.slots + self.blocks.factors if self.blocks else 0

    def form(self, system: System, cells: IndicesAnywhere | None) -> Form:
        """What the general filter runs on."""
        return (augmented_form if self.filter == "augmented" else basic_form)(system, cells)


class Shared(NamedTuple):
    """What is the same for all panels of a batch."""

    schedule: Schedule
    rungs: Rungs | None = None
    calendar: Calendar | None = None
    signs: HostOrDevice | None = None  # with which the contracts take a common error
    chunks: Chunks | None = None  # the panels themselves, for a steady filter on a CPU


class Observed(NamedTuple):
    """Panels, with what a collapse or the banded filter needs to know of each in advance.

    The steady filters count the squares `weight` times. At 0 they give a likelihood that no panel exceeds.
    Where they read `Shared.chunks`, `panels` has only the first date, and `rows` says which each lane reads.
    """

    panels: HostOrDevice
    triangle: HostOrDevice | None = None
    marks: Marks | None = None
    weight: HostOrDevice | None = None
    rows: IndicesAnywhere | None = None


def shared_terms(method: Method, terms: Terms) -> Terms:
    """With few contracts, errors that are not serial use the serial kernel: compiling costs more than it saves."""
    return terms.with_persistence() if method.filter in ("steady", "augmented") else terms


def loglik(method: Method, terms: Terms, shared: Shared, observed: Observed) -> Array:
    """One value a lane. Every part of `observed` has the lane last."""
    schedule, panels = shared.schedule, jnp.asarray(observed.panels)
    system = assemble(method.model, method.scheme, terms, schedule, shared.rungs)
    weight = 1.0 if observed.weight is None else jnp.asarray(observed.weight)
    quotes = shared.chunks and Quotes(shared.chunks, jnp.asarray(observed.rows), None)
    if observed.triangle is not None:
        dates = shared.chunks.dates if shared.chunks else len(panels)
        small, basis, rest = collapsed(system, panels[0], dates, jnp.asarray(observed.triangle), weight)
        if method.steady:
            return rest + steady_loglik(small, panels, quotes, basis, weight)
        series = inner(jnp.moveaxis(panels, 1, 0), transpose(basis))
        return rest + kalman_loglik(basic_form(small, None), series)
    if method.filter == "steady":
        return steady_loglik(system, *_with_seasons(system, panels, quotes), weight)
    if method.filter == "banded":
        assert method.blocks and shared.calendar and observed.marks
        signs = None if shared.signs is None else jnp.asarray(shared.signs)
        given = system, schedule, shared.calendar, signs, panels, observed.marks
        return banded_loglik(method.blocks, method.wide, *given)
    return kalman_loglik(method.form(system, schedule.cells), panels)


def _with_seasons(
    system: System, panels: Array, quotes: Quotes | None
) -> tuple[Array, Quotes | None, Array | None]:
    """The waves join the panel as columns, and a constant basis takes them off the prices again."""
    if system.seasons is None:
        return panels, quotes, None
    dates, contracts, lanes = panels.shape
    waves = jnp.repeat(system.seasons.waves(jnp.arange(dates))[..., None], lanes, -1)
    if quotes:
        numbers = jnp.arange(quotes.chunks.most_steps + 1)[:, None] + quotes.chunks.steps * jnp.arange(CHUNKS)
        quotes = quotes._replace(waves=jax.vmap(system.seasons.waves, 1, 2)(numbers))
    identity = jnp.broadcast_to(eye(contracts), system.noise.shape)
    return jnp.concatenate([panels, waves], 1), quotes, jnp.concatenate([identity, -system.seasons.weights], 1)
