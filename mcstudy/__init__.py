"""Monte Carlo studies and market fits of affine term-structure models.

The names below are the whole public interface. Each is imported on first use, so importing mcstudy is quick,
changes no setting and starts no JAX backend.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_PUBLIC = {
    "run_study": "study.run",
    "open_study": "study.results.outputs",
    "report_study": "study.results.outputs",
    "study_status": "study.results.status",
    "merge": "study.results.merging",
    "dry_run": "study.execution.dry_run",
    "benchmark": "papers.benchmark",
    "sbatch_script": "study.execution.clusters.sbatch",
    "simulate": "study.replay",
    "replay": "study.replay",
    "reproduce": "papers.reproduce",
    "summarise": "analysis.measures",
    "replications_needed": "analysis.measures",
    "table": "study.views",
    "plot": "study.views",
    "read_panel": "data.read",
    "Panel": "data.panel",
    "fit": "fits.fit",
    "learn": "fits.learn",
    "check": "fits.check",
    "update": "fits.using.update",
    "curve": "fits.using.curve",
    "simulate_paths": "fits.using.paths",
    "price_option": "fits.using.options.valuing",
    "backtest": "fits.backtests.backtest",
    "likelihood_ratio": "analysis.nested",
    "premia": "fits.using.premia",
    "save": "storage.saved",
    "load": "storage.saved",
    "write_report": "fits.reports",
    "Estimate": "estimators.outputs",
    "AffineModel": "models.affine",
    "Drift": "models.affine",
    "Dynamics": "models.affine",
    "Parameter": "models.parameters.domains",
    "Correlations": "models.parameters.domains",
    "InputError": "problems",
    "Interrupted": "problems",
}

if TYPE_CHECKING:  # the same names, for editors and type checkers
    from mcstudy.analysis.measures import replications_needed as replications_needed
    from mcstudy.analysis.measures import summarise as summarise
    from mcstudy.analysis.nested import likelihood_ratio as likelihood_ratio
    from mcstudy.data.panel import Panel as Panel
    from mcstudy.data.read import read_panel as read_panel
    from mcstudy.estimators.outputs import Estimate as Estimate
    from mcstudy.fits.backtests.backtest import backtest as backtest
    from mcstudy.fits.check import check as check
    from mcstudy.fits.fit import fit as fit
    from mcstudy.fits.learn import learn as learn
    from mcstudy.fits.reports import write_report as write_report
    from mcstudy.fits.using.curve import curve as curve
    from mcstudy.fits.using.options.valuing import price_option as price_option
    from mcstudy.fits.using.paths import simulate_paths as simulate_paths
    from mcstudy.fits.using.premia import premia as premia
    from mcstudy.fits.using.update import update as update
    from mcstudy.models.affine import AffineModel as AffineModel
    from mcstudy.models.affine import Drift as Drift
    from mcstudy.models.affine import Dynamics as Dynamics
    from mcstudy.models.parameters.domains import Correlations as Correlations
    from mcstudy.models.parameters.domains import Parameter as Parameter
    from mcstudy.papers.benchmark import benchmark as benchmark
    from mcstudy.papers.reproduce import reproduce as reproduce
    from mcstudy.problems import InputError as InputError
    from mcstudy.problems import Interrupted as Interrupted
    from mcstudy.storage.saved import load as load
    from mcstudy.storage.saved import save as save
    from mcstudy.study.execution.clusters.sbatch import sbatch_script as sbatch_script
    from mcstudy.study.execution.dry_run import dry_run as dry_run
    from mcstudy.study.replay import replay as replay
    from mcstudy.study.replay import simulate as simulate
    from mcstudy.study.results.merging import merge as merge
    from mcstudy.study.results.outputs import open_study as open_study
    from mcstudy.study.results.outputs import report_study as report_study
    from mcstudy.study.results.status import study_status as study_status
    from mcstudy.study.run import run_study as run_study
    from mcstudy.study.views import plot as plot
    from mcstudy.study.views import table as table
else:
    __all__ = list(_PUBLIC)

    def __getattr__(name: str) -> object:
        if name not in _PUBLIC:
            raise AttributeError(f"module 'mcstudy' has no attribute '{name}'")
        return getattr(importlib.import_module(f"mcstudy.{_PUBLIC[name]}"), name)

    def __dir__() -> list[str]:
        return sorted(__all__)
