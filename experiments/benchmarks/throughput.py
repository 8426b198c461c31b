"""Fits a second on one core, once compiled, beside the peers on the same panels."""

import os
from typing import Any

import numpy as np

from .measuring import Contender, print_table, ratios, spread, take_turns
from .workloads import one_case, with_mcstudy, with_plain_jax, with_statsmodels

_SAME_MAXIMUM = 0.01


def main() -> None:
    os.environ["MCSTUDY_CACHE"] = "off"
    gaps = np.where(np.random.default_rng(0).random((500, 3)) < 0.05, np.nan, np.array([1, 9, 17]) / 12).tolist()
    peers = {"statsmodels": (with_statsmodels, 8), "plain JAX": (with_plain_jax, 16)}
    rows = []
    for estimator in ("basic", "assf"):
        rows += _race(estimator, one_case(estimator), 1024, peers)
    for estimator in ("basic", "assf"):
        study = one_case(estimator, maturities=gaps)
        rows += _race(f"{estimator}, 5% gaps", study, 256, {"statsmodels": peers["statsmodels"]})
    print_table("One fit with its standard errors, on one core", rows)


def _race(work: str, study: dict[str, Any], replications: int, peers: dict[str, tuple]) -> list[dict[str, Any]]:
    ours = Contender(with_mcstudy, study, replications)
    first = ours.run()
    others = {name: (Contender(prepare, study, count), count) for name, (prepare, count) in peers.items()}
    take_turns([ours, *(contender for contender, _ in others.values())])

    each = np.array(ours.times) / replications
    row = {"Work": work, "Program": "mcstudy", "ms a fit": spread(1e3 * each)}
    rows = [row | {"Peak MB": f"{ours.peak_megabytes:.0f}", "Compiling": f"{first - np.median(ours.times):.0f} s"}]
    for name, (peer, count) in others.items():
        theirs, lead = np.array(peer.times) / count, ours.result[:count] - peer.result
        if (lead < -_SAME_MAXIMUM).any():
            raise SystemExit(f"{work}: {name} found a higher maximum, by {-np.nanmin(lead):.3g}")
        row = {
            "Work": work,
            "Program": name,
            "ms a fit": spread(1e3 * theirs),
            "Peak MB": f"{peer.peak_megabytes:.0f}",
        }
        same = f"{(np.abs(lead) <= _SAME_MAXIMUM).sum()} of {count}"
        rows.append(row | {"mcstudy is faster by": ratios(theirs, each), "Same maximum": same})
    return rows
