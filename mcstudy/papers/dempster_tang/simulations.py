"""The main job: Dempster and Tang's Monte Carlo study.

The libraries for tables and figures take seconds to import, so they wait until the workers have started.
"""

import functools
from typing import TYPE_CHECKING

from mcstudy.arrays import Floats
from mcstudy.papers.context import Context, design_of
from mcstudy.papers.samples import first_draw
from mcstudy.study.execution.workers.template import template

if TYPE_CHECKING:
    from mcstudy.report.blocks import Block, Figure


def reproduce(context: Context) -> list["Block"]:
    figure_4 = functools.cache(_figure_4)
    estimates = context.study("dempster-tang", meanwhile=figure_4)

    from mcstudy.papers.dempster_tang import tables
    from mcstudy.papers.dempster_tang.figures import estimates_figure
    from mcstudy.report.export import csv_of
    from mcstudy.storage.ledger import write_file
    from mcstudy.study.results.outputs import stored_summary

    comparison = tables.compare(stored_summary(context.out))
    write_file(context.out / "comparison.csv", csv_of(comparison))
    return [
        *(tables.paper_table(number, cells, estimates) for number, cells in comparison.groupby("table")),
        figure_4(),
        estimates_figure(estimates, {case: tables.scenario_of(estimates, case) for case in tables.SERIAL_CASES}),
        tables.verdict(estimates, comparison),
    ]


def _figure_4() -> "Figure":
    """It needs no estimates, so it is drawn and rendered while they are made."""
    from mcstudy.papers.dempster_tang.figures import errors_figure
    from mcstudy.report.rendering import render

    figure = errors_figure(template.call(_first_errors))
    render(figure.drawing, "pdf")
    return figure


def _first_errors() -> dict[str, Floats]:
    """Those of the first replication at ρc = ρs = 0.9."""
    study = design_of("dempster-tang")
    scenario = next(p.scenario for p in study.points if p.coordinates["rho_c"] == p.coordinates["rho_s"] == 0.9)
    return dict(zip(map(str, scenario.truth.maturities), first_draw(study, scenario).errors.T, strict=True))
