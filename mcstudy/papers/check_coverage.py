"""How often `check` chooses the true errors, and how often its intervals hold the truth."""

import contextlib
import io
import math
import tempfile
from collections.abc import Mapping

import numpy as np
import pandas as pd

import mcstudy
from mcstudy.arrays import Floats
from mcstudy.papers.context import Context
from mcstudy.report.blocks import Block, Table
from mcstudy.study.results.outputs import stored_summary

_CHOICES = ["true structure chosen", "iid rejected at 5%", "intervals given"]
_VARIED = ("rho_s", "volatility_sd", "tail_df")
_HOLDS, _GAUSSIAN, _WIDTH = "holds", "Gaussian holds", "width ratio"


def verdicts(
    panel: Floats,
    maturities: Floats,
    step: float,
    rng: np.random.Generator,
    truth: Mapping[str, float],
    replications: int,
    starts: int,
) -> dict[str, float]:
    """1 or 0 for each of the choices, and for whether each parameter's interval holds the truth.

    Beside those, the width of each rough interval over the Gaussian one's.
    """
    quotes = mcstudy.Panel(pd.DataFrame(np.exp(panel)), maturities, step)
    seed = int(rng.integers(2**31))
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stderr(io.StringIO()):
        check = mcstudy.check(
            quotes, "gibson-schwartz", out, workers=0, replications=replications, seed=seed, starts=starts
        )
    ends = check[
        [f"{kind}_{side}" for kind in ("rough", "gaussian") for side in ("lower", "upper")]
    ].to_dataframe()
    ends = ends[[bool(truth.get(name)) for name in ends.index]]
    true, rough = pd.Series(truth)[ends.index], ends.rough_upper - ends.rough_lower
    gaussian = ends.gaussian_upper - ends.gaussian_lower
    measures = {
        _HOLDS: true.between(ends.rough_lower, ends.rough_upper).where(rough.notna()),
        _GAUSSIAN: true.between(ends.gaussian_lower, ends.gaussian_upper).where(gaussian.notna()),
        _WIDTH: rough / gaussian,
    }
    choices = check.chosen == ("ar1" if truth["rho_s"] else "iid"), check.lr_p_value <= 0.05, rough.notna().any()
    found = {
        f"{measure} {name}": x for measure, by_name in measures.items() for name, x in by_name.dropna().items()
    }
    return {name: float(verdict) for name, verdict in (dict(zip(_CHOICES, choices, strict=True)) | found).items()}


def reproduce(context: Context) -> list[Block]:
    context.study("check-coverage")
    means = stored_summary(context.out).sel(measure="mean", estimator="check", drop=True)
    markets = [
        _market(*values) for values in zip(*(means[name].values.astype(float) for name in _VARIED), strict=True)
    ]
    means = means[["value", "mcse", "n"]].reset_coords(drop=True).assign_coords(scenario=markets)
    frame = means.rename(scenario="market").to_dataframe(["market", "parameter"]).query("n > 0").round(3)

    def of(measure: str) -> pd.DataFrame:
        rows = frame[frame.index.get_level_values("parameter").str.startswith(measure)]
        return rows.rename(lambda name: name.removeprefix(measure).strip(), level="parameter")

    choices = frame[frame.index.isin(_CHOICES, "parameter")].rename(columns={"value": "share"})
    intervals = of(_HOLDS).rename(columns={"value": "share"})
    intervals = intervals.assign(**{"Gaussian share": of(_GAUSSIAN).value, "width ratio": of(_WIDTH).value})
    marked = pd.DataFrame(False, intervals.index, intervals.columns)
    marked["share"] = (intervals.share - 0.95).abs() > 2 * np.sqrt(0.95 * 0.05 / intervals.n)
    note = (
        "A marked share is more than two Monte Carlo errors from 0.95, as one in twenty is by chance. The "
        "Gaussian share is that of the Gaussian bootstrap of the same fit, and the width ratio the mean of the "
        "rough interval's width over that one's."
    )
    return [
        Table("choices", "What the checks chose", choices.rename_axis(["market", ""])),
        Table("coverage", "How often the 95% bootstrap interval holds the truth", intervals, note, marked),
    ]


def _market(rho_s: float, volatility_sd: float, tail_df: float) -> str:
    tails = [f"Student's t({tail_df:g})"] * math.isfinite(tail_df)
    shocks = " and ".join(["moving volatility"] * bool(volatility_sd) + tails) or "Gaussian"
    return f"{shocks}, {'AR(1)' if rho_s else 'iid'} errors"
