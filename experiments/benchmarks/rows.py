"""Every row of the benchmarks, by part and by name, with its target."""

from functools import partial

import numpy as np

from . import scaling, waiting, yield_curves
from .findings import Row, Target
from .throughput import (
    DIFFERENCED,
    IN_THE_STATE,
    NUMBA,
    PLAIN_JAX,
    STATSMODELS,
    Peer,
    on_the_host,
    race,
    square_roots,
)
from .workloads import Study, fixed, one_case, rolling

_BASIC, _ASSF = one_case("basic"), one_case("assf")
_IID = one_case("basic", errors={}) | {"cases": []}
_GAPS = np.where(np.random.default_rng(0).random((500, 3)) < 0.05, np.nan, np.array([1, 9, 17]) / 12).tolist()
_FEW = {"replications": 32}
_HOST, _MEMORY, _MINUTE = Target(most=3, unit="%"), Target(most=2048, unit=" MB"), Target(most=60, unit=" s")


def _race(work: str, study: Study, peer: Peer, least: float | None = None) -> Row:
    return Row(work, partial(race, study, peer), Target(least))


def _tenfold(work: str, base: Study, **truth: object) -> Row:
    larger = base | {"truth": base["truth"] | truth}
    return Row(f"Ten times the {work}", partial(scaling.growth, base, larger), Target(most=10))


def _ranks(count: int) -> dict[str, list[int]]:
    return {"ranks": list(range(1, count + 1))}


TARGETS = {
    "rolling": _race("Three factors, 700 × 10 rolling, `ar1`", rolling(), DIFFERENCED, 100),
    "equal": _race("The same with `equal` correlation", rolling(equal=True), DIFFERENCED, 100),
    "rolling-gaps": _race("`ar1`, 5% of quotes missing", rolling(gaps=True), IN_THE_STATE, 50),
    "equal-gaps": _race("`equal`, 5% of quotes missing", rolling(equal=True, gaps=True), IN_THE_STATE, 50),
    "paper": _race("The paper's, 500 × 3", _BASIC, STATSMODELS, 600),
    "numba": _race("The paper's, 500 × 3", _BASIC, NUMBA, 14),
    "nelson-siegel": _race(
        "Nelson-Siegel, 350 × 17, a scale each", yield_curves.STUDY, yield_curves.STATSMODELS, 30
    ),
    "reproduce": Row("`reproduce`, two cores, warm", waiting.reproduce, Target(110)),
    "reproduce-cold": Row(
        "`reproduce`, two cores, cold", partial(waiting.from_cold, "dempster-tang", 3), Target(1)
    ),
    "host-paper": Row("Outside compiled code: the paper's", partial(on_the_host, _BASIC), _HOST),
    "host-assf": Row("Outside compiled code: its ASSF", partial(on_the_host, _ASSF), _HOST),
    "host-rolling": Row("Outside compiled code: rolling", partial(on_the_host, rolling()), _HOST),
    "a1": Row("An A₁ fit, 600 × 7", partial(square_roots, 0), Target(5)),
    "a2": Row("An A₂ fit, 600 × 7", partial(square_roots, 1), Target(5)),
    "binkowski": Row(
        "`reproduce binkowski`, two cores, cold", partial(waiting.from_cold, "binkowski", 1), Target(5)
    ),
}
SIZES = {
    "long": Row("Two factors, 100,000 × 20, cold", partial(scaling.memory, fixed(2, 100_000, 20)), _MEMORY),
    "long-rolling": Row(
        "Three factors, 100,000 × 20 rolling, `ar1`, cold",
        partial(scaling.memory, rolling(observations=100_000, maturities=_ranks(20)) | {"replications": 1}),
        _MEMORY,
    ),
    "eight-factors": Row("Eight factors, 200 × 12, cold", partial(scaling.first_fit, fixed(8, 200, 12)), _MINUTE),
    "free": Row(
        "Two factors and `free` correlations, 300 × 30, cold",
        partial(scaling.first_fit, fixed(2, 300, 30, correlation="free")),
        _MINUTE,
    ),
    "rolling-dates": _tenfold("dates, from 700 × 10 rolling", rolling() | _FEW, observations=7000),
    "rolling-contracts": _tenfold("contracts, from 700 × 10 rolling", rolling() | _FEW, maturities=_ranks(100)),
    "dates": _tenfold("dates, from 500 × 3", _IID, observations=5000),
    "contracts": _tenfold("contracts, from 500 × 3", _IID, maturities=np.linspace(1 / 12, 17 / 12, 30).tolist()),
}
OTHERS = {
    "rolling-textbook": _race("Three factors, 700 × 10 rolling, `ar1`", rolling(), IN_THE_STATE),
    "equal-textbook": _race("The same with `equal` correlation", rolling(equal=True), IN_THE_STATE),
    "assf": _race("The paper's ASSF", _ASSF, STATSMODELS),
    "paper-gaps": _race("The paper's, 5% of quotes missing", one_case("basic", maturities=_GAPS), STATSMODELS),
    "assf-gaps": _race("Its ASSF, 5% of quotes missing", one_case("assf", maturities=_GAPS), STATSMODELS),
    "paper-jax": _race("The paper's, 500 × 3", _BASIC, PLAIN_JAX),
    "assf-jax": _race("The paper's ASSF", _ASSF, PLAIN_JAX),
    "fit": Row("`mcstudy fit`, warm", waiting.fit),
    "replications": Row(
        "Ten times the replications, from 1,024", partial(scaling.growth, _IID, _IID | {"replications": 10_240})
    ),
}
PARTS = {"targets": TARGETS, "sizes": SIZES, "others": OTHERS}
