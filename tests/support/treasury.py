"""Markets like the US Treasury's, in one shape so that tests share kernels."""

import pandas as pd

import mcstudy
from mcstudy.study.design.loading import load_study
from tests.examples import keys
from tests.support.yield_models import MATURITIES, MONTH, VALUES


def study_of(model, dates=240, step="1m", **parameters):
    truth = {"model": model, "maturities": MATURITIES.tolist(), "step": step, "observations": dates}
    return {"seed": 1, "replications": 128, "truth": truth | {"parameters": VALUES[model] | parameters}}


def yield_panel(model="afns", seed=0):
    (job,) = load_study(study_of(model) | {"estimators": {"ml": {}}}).jobs.values()
    quotes = job.scenario.simulator.simulate(keys(1, seed))[0]
    dates = pd.date_range("2000-01-31", periods=len(quotes), freq="ME", name="date")
    return mcstudy.Panel(
        pd.DataFrame(quotes, dates, [f"{m:g}y" for m in MATURITIES]), MATURITIES, MONTH, "decimals"
    )
