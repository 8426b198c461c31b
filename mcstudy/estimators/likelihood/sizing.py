"""How much of a search a device takes at once, from the memory that each part of it needs."""

from typing import NamedTuple

from mcstudy.models.specification import Specification
from mcstudy.numerics.memory import Room, power_of_two
from mcstudy.problems import InputError, StudyFault

_PROBLEMS = 256  # on a CPU: enough to fill the lanes while searches end, and few enough for its cache


class Batch(NamedTuple):
    """A search holds `capacity` problems on so many `panels`, and the filter takes `lanes` of them at a time."""

    lanes: int
    capacity: int
    panels: int


def best_lanes(specification: Specification, filter_: str, block: int, lone: bool) -> int:
    """On a CPU, more lanes share the cost of starting an operation. Fewer fit its cache, and fewer stand idle.

    The few starts of a `lone` panel would leave most idle.
    """
    factors, contracts = len(specification.model.factors), specification.contracts
    if lone and filter_ not in ("steady", "collapsed"):
        return 8 if filter_ == "banded" and block <= 12 else 4
    if filter_ == "banded":
        return 32 if block == factors <= 4 and contracts <= 24 else 16 if block <= 8 else 8 if block <= 12 else 4
    if filter_ in ("steady", "collapsed"):
        return 32 if factors <= 4 and (filter_ == "collapsed" or contracts <= 20) else 8
    return 8 if filter_ == "augmented" and contracts > 8 else 16


def lane_bytes(specification: Specification, dates: int, filter_: str, block: int = 0) -> int:
    """What one gradient keeps of its pass over the dates. `block` is the size of the banded filter's."""
    contracts, factors, errors = specification.contracts, len(specification.model.factors), specification.errors
    lags = max(errors.process.orders.autoregressive, errors.process.orders.moving_average + 1)
    state = factors + contracts * lags * (filter_ == "augmented")
    seasons = 4 * contracts * bool(specification.model.harmonics or errors.edges)
    a_date = {
        "collapsed": contracts + 5 * factors,
        "steady": 4 * contracts + 2 * factors,
        "banded": 2 * contracts + seasons + (block + 1) * (2 * block + contracts * errors.pattern.correlated),
    }.get(filter_, 2 * contracts + seasons + (state + factors + 2) ** 2)
    return 8 * (dates * a_date + 30 * (contracts + state) ** 2 + contracts**3 * (filter_ == "steady"))


def problem_bytes(specification: Specification, size: int) -> int:
    """What the optimiser keeps of one search in `size` coordinates, with its errors' matrices."""
    return 8 * (16 * size**2 + 6 * specification.contracts**2)


def check_room(specification: Specification, dates: int, free: int, irregular: bool, room: Room) -> None:
    """Refuse a fit of which not even one gradient has room. `irregular` panels roll, or are known to have gaps."""
    errors, factors, contracts = specification.errors, len(specification.model.factors), specification.contracts
    unlike = irregular and errors.pattern.correlated and not errors.process.shared
    if specification.affine.square_roots or not errors.first_order or unlike:
        lane = lane_bytes(specification, dates, "augmented" if errors.augmented else "basic")
    else:
        lane = lane_bytes(specification, dates, "banded" if irregular else "steady", 2 * factors)
    search = problem_bytes(specification, free)
    if (needed := lane + search + 8 * dates * contracts) > room.most:
        remedy = "fewer dates or contracts, or `ar1` errors" if lane > search else "errors with fewer parameters"
        raise InputError(
            f"errors: one fit of {dates:,} dates and {contracts} contracts, with {free:,} parameters, needs "
            f"{needed / 1e9:,.1f} GB of memory, and there are {room.most / 1e9:,.1f} GB. Use {remedy}."
        )


def check_lane(needed: int, room: Room) -> None:
    """Gaps and the device are known only now."""
    if needed > room.most:
        raise StudyFault(
            f"one gradient of this fit needs {needed / 1e9:,.1f} GB of memory, and the device has "
            f"{room.most / 1e9:,.1f} GB. Use fewer dates or contracts, or a panel with fewer gaps on a date."
        )


def batch_of(
    room: Room, lane: int, problem: int, cells: int, problems: int, lone: bool, lanes: int, copies: int = 8
) -> Batch:
    """`lanes` is what a CPU likes best for the filter. A `lone` panel can be read by all lanes.

    Laying the panels out for the filter takes the room of so many `copies` of them. On a CPU the sizes do not
    depend on how many `problems` there are, so that a design's batches share kernels.
    """
    panel = 8 * cells
    if room.wide:
        most = max(lanes, power_of_two(2 * problems - 1))
        capacity = min(most, power_of_two(room.working // (lane // 4 + problem + panel * (not lone))))
        return Batch(
            max(capacity // 4, min(capacity, lanes, power_of_two(room.working // lane))),
            capacity,
            1 if lone else capacity,
        )
    with_room = power_of_two(room.working // (lane + problem + panel * (not lone)))
    # A lane so large that few have room costs more to pad than another kernel does to compile.
    lanes = min(lanes, with_room if with_room >= 16 else min(with_room, power_of_two(2 * problems - 1)))
    capacity = max(lanes, min(_PROBLEMS, power_of_two(room.working // copies // (problem + panel * (not lone)))))
    return Batch(lanes, capacity, 1 if lone else capacity)
