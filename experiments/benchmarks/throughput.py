"""A fit with its standard errors on one core, once compiled, beside a peer on the same panels."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mcstudy.estimators.status import AT_MAXIMUM

from .findings import SAME_MAXIMUM, Finding, Options, Target
from .measuring import RUNS, Contender, spread, take_turns
from .workloads import (
    Problem,
    Run,
    Study,
    estimates_of,
    paper_study,
    problems_of,
    tasks_of,
    with_mcstudy,
    with_numba,
    with_plain_jax,
    with_statsmodels,
)


class Peer(NamedTuple):
    """It fits the first few `panels`, from mcstudy's own starts or `from_truth`."""

    name: str
    prepare: Callable[[Sequence[Problem]], Run]
    panels: int
    from_truth: bool = False


STATSMODELS = Peer("statsmodels", with_statsmodels, 3)
DIFFERENCED = Peer("statsmodels, differenced", partial(with_statsmodels, form="Differenced"), 2, True)
IN_THE_STATE = Peer(
    "statsmodels, errors in the state", partial(with_statsmodels, form="ErrorsInTheState"), 2, True
)
NUMBA = Peer("Numba and L-BFGS-B", with_numba, 64)
PLAIN_JAX = Peer("plain JAX", with_plain_jax, 16)


def race(study: Study, peer: Peer, target: Target, options: Options) -> Finding:
    ours, count = Contender(with_mcstudy, study), min(options.panels or peer.panels, study["replications"])
    first = ours.run()
    theirs = Contender(peer.prepare, ours.call(problems_of, study, count, peer.from_truth))
    take_turns([ours, theirs])
    each, peers_each = 1e3 * np.array(ours.times) / study["replications"], 1e3 * np.array(theirs.times) / count
    lead, ended = ours.result.loglik[:count] - theirs.result, np.isin(ours.result.status, AT_MAXIMUM)
    higher = np.isfinite(theirs.result) & ~(lead >= -SAME_MAXIMUM)
    notes = (
        f"{ended.sum():,} of {len(ended):,} at a maximum. The peer, from "
        f"{'the truth' if peer.from_truth else 'the same start'}, reaches ours in "
        f"{(abs(lead) <= SAME_MAXIMUM).sum()} of {count}, and a higher one in {higher.sum()}. "
        f"Compiling or loading {max(first - np.median(ours.times), 0):.0f} s. "
        f"Peak {ours.peak_megabytes:.0f} MB, and the peer's {theirs.peak_megabytes:.0f}"
    )
    cells = {"ours": spread(each, " ms"), "peer": f"{peer.name}: {spread(peers_each, ' ms')}", "notes": notes}
    return target.judge(peers_each / each, ended.all() and not higher.any(), **cells)


def on_the_host(study: Study, target: Target, options: Options) -> Finding:
    ours = Contender(_timed, study)
    ours.run()
    timings = []
    for _ in range(RUNS):
        ours.run()
        timings.append(ours.result)
    ours.end()
    each = (1e3 * timing.seconds / study["replications"] for timing in timings)
    return target.judge((100 * timing.on_host / timing.seconds for timing in timings), ours=spread(each, " ms"))


def _timed(study: Study) -> Run:
    from mcstudy.papers.benchmark import timed

    return partial(timed, *tasks_of(study))


def square_roots(case: int, target: Target, options: Options) -> Finding:
    """In one run, since the earlier commit takes over ten seconds a fit."""
    study = paper_study("benchmarks/square-roots")
    count = options.panels or study["replications"]
    study |= {"cases": [study["cases"][case]], "replications": count}
    contenders = [Contender(with_mcstudy, study)]
    contenders[0].run()
    if options.before:
        contenders.append(Contender(with_mcstudy, study, checkout=options.before))
        contenders[1].call(estimates_of, study | {"estimators": {"ml": {"max_steps": 2}}})  # enough to compile
    take_turns(contenders, runs=1)
    ours, *before = (contender.times[0] / count for contender in contenders)
    if not before:
        return Finding(spread([ours], " s"), notes="Give --before for the ratio")
    maxima = np.array([contender.result.loglik for contender in contenders])
    reached = (maxima >= np.fmax.reduce(maxima) - SAME_MAXIMUM).sum(1)
    notes = f"The better of the two maxima is reached in {reached[0]} of {count}, and before in {reached[1]}"
    cells = {"ours": spread([ours], " s"), "peer": f"before: {spread(before, ' s')}", "notes": notes}
    return target.judge([before[0] / ours], reached[0] >= reached[1], **cells)
