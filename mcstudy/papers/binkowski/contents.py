"""Binkowski et al.'s tables and figures, and what 200 panels at each size add to them."""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mcstudy.estimators.likelihood.fitting import SAME_MAXIMUM
from mcstudy.estimators.likelihood.method import MaximumLikelihood
from mcstudy.estimators.setups import MethodSetup
from mcstudy.fits.request import request_for
from mcstudy.fits.states import states_at
from mcstudy.papers.binkowski.figures import errors_figure, paths_figures
from mcstudy.papers.context import design_of, printed
from mcstudy.papers.samples import Sample, first_sample
from mcstudy.report.blocks import Block, Table
from mcstudy.study.design.study import Job, Study

_RATES_FROM = (2000, 4000)  # dates; with fewer, the two speeds often meet


class FirstPanel(NamedTuple):
    """A size's first replication, which stands for the paper's one panel, and the best start of its grid."""

    sample: Sample
    start: dict[str, float]


def blocks(estimates: xr.Dataset, summary: xr.Dataset, firsts: list[FirstPanel]) -> list[Block]:
    paper = printed("binkowski").set_index(["table", "n"])
    names = list(paper.columns.drop("loglik"))
    estimates, summary = (
        found.swap_dims(scenario="observations").rename(observations="n").sel(parameter=names)
        for found in (estimates, summary.drop_vars("n"))
    )
    ordered = estimates.sel(estimator="ordered")
    return [
        _estimates(ordered, paper.loc[1]),
        _starts(firsts, paper.loc[2, names]),
        errors_figure(ordered, paper.loc[1]),
        *paths_figures(_states(firsts[-1], ordered), firsts[-1].sample),
        _rates(summary.sel(estimator="ordered")),
        _searches(estimates),
    ]


def _estimates(ordered: xr.Dataset, paper: pd.DataFrame) -> Table:
    loglik = (ordered.loglik / ordered.n).expand_dims(parameter=["loglik"])
    found = xr.concat([ordered.estimate, loglik], "parameter", coords="minimal").transpose("n", ...)
    paper = paper.assign(loglik=paper.loglik / paper.index)
    rows = {"paper": paper, "our first panel": found.isel(replication=0).to_pandas()}
    rows |= {f"our {share:.0%}": found.quantile(share, "replication").to_pandas() for share in (0.05, 0.5, 0.95)}
    frame = _by_size(rows).rename(columns={"loglik": "log-likelihood a date"})
    note = "The paper has one panel at each size, so it can be matched only in distribution."
    return Table("table-1", "Table 1: estimates by sample size", frame.round(4), note)


def first_panels() -> list[FirstPanel]:
    study = design_of("binkowski")
    return [_first_panel(study, job) for job in study.jobs.values() if job.name == "ordered"]


def _first_panel(study: Study, job: Job) -> FirstPanel:
    assert isinstance(job.setup, MethodSetup) and isinstance(job.setup.estimator, MaximumLikelihood)
    setting, sample = job.setup.setting, first_sample(study, job.scenario)
    print(f"Finding the grid's best start for {len(sample.factors):,} dates", file=sys.stderr)
    (start,) = job.setup.estimator.first_values(setting, sample.panel.observations("futures")[None])
    return FirstPanel(sample, dict(zip(setting.specification.names, start, strict=True)))


def _states(first: FirstPanel, ordered: xr.Dataset) -> xr.Dataset:
    """At the study's own estimates for that panel. The start has the values that were held fixed."""
    print("Filtering the longest panel, and drawing the figures", file=sys.stderr)
    found = ordered.estimate.sel(n=len(first.sample.factors), replication=0).to_series().to_dict()
    return states_at(request_for(first.sample.panel, "schwartz-smith-ou", {}), first.start | found)


def _starts(firsts: list[FirstPanel], paper: pd.DataFrame) -> Table:
    ours = {len(first.sample.factors): first.start for first in firsts}
    frame = _by_size({"paper": paper, "our first panel": pd.DataFrame(ours).T[paper.columns]})
    return Table("table-2", "Table 2: the best of the 2,187 starts", frame.round(4))


def _by_size(sources: dict[str, pd.DataFrame]) -> pd.DataFrame:
    frame = pd.concat(sources, names=["source", "n"]).swaplevel()
    return frame.sort_index(level="n", sort_remaining=False, kind="stable")


def _rates(summary: xr.Dataset) -> Table:
    rmse = summary.value.sel(measure="rmse").to_pandas()
    frame = rmse.rename(lambda size: f"{size:,}")
    for least in _RATES_FROM:
        large = np.log(rmse.loc[least:])
        frame.loc[f"slope from {least:,}"] = np.polyfit(np.log(large.index), large, 1)[0]
    note = "A slope is that of log RMSE on log n; the rate 1/√n is −0.5."
    return Table("rmse", "RMSE by sample size", frame, note)


def _searches(estimates: xr.Dataset) -> Table:
    free = estimates.estimate.sel(estimator="unordered")
    highest = estimates.loglik > estimates.loglik.max("estimator") - 10 * SAME_MAXIMUM
    shares = {"labels switched without κ ≥ γ": free.sel(parameter="kappa") < free.sel(parameter="gamma")}
    shares["on a boundary"] = estimates.status.sel(estimator="ordered") == "boundary"
    shares["best maximum from the grid"] = highest.sel(estimator="ordered")
    shares["best maximum from the data"] = highest.sel(estimator="no-grid")
    frame = pd.DataFrame({name: 100 * share.mean("replication").to_series() for name, share in shares.items()})
    note = (
        f"Each is a share of {estimates.sizes['replication']} panels, with a Monte Carlo error of at most "
        f"{50 / estimates.sizes['replication'] ** 0.5:.1f} points. The best maximum is that of the three searches."
    )
    return Table("searches", "How the searches ended, %", frame.round(1), note)
