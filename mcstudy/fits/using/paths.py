"""Paths of the factors, the spot price and the curve, from a fit's last date."""

import warnings
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from mcstudy.arrays import Floats
from mcstudy.data.formats.text import counted
from mcstudy.data.values.durations import written
from mcstudy.fields import Count, Table, Whole, Word, checked, keywords_checked
from mcstudy.fits.lengths import Length, Maturities, steps_in, years_in
from mcstudy.fits.using.curve import MOST_STEPS, chosen_maturities
from mcstudy.fits.using.drawing import check_size, drawn, walk
from mcstudy.fits.using.fitted import Fit, Fitted
from mcstudy.fits.using.law import Measure, curve_at, is_stepwise, prices_bonds, season_at
from mcstudy.models.affine import AffineModel
from mcstudy.problems import InputError

_LONGEST = 200  # years
_SLACK = 0.06  # by which a step or a horizon may be rounded without a word


class _Options(Table):
    paths: Count
    measure: Annotated[Measure, Word]
    seed: Annotated[Whole, Field(ge=0, lt=2**63)]
    draw_start: bool


@keywords_checked
def simulate_paths(
    fit: Fit,
    horizon: Length = "1y",
    *,
    paths: int = 1000,
    measure: str = "market",
    maturities: Maturities | None = None,
    step: Length | None = None,
    draw_start: bool = False,
    seed: int = 0,
    model: str | AffineModel | None = None,
) -> xr.Dataset:
    """Simulate `factors`, `spot` and `curve` from a fit's last date, by path and by years `ahead`.

    `curve` has futures prices or zero yields, without measurement errors, and `spot` is the spot price or the
    short rate r. A model that prices bonds also gives `discount`, which is exp(−∫r) along the path.

    fit: what `fit`, `check` or `update` returned, or the file or folder in which it is saved.
    horizon: how far to go, in the fit's steps or as a time such as "2y".
    paths: how many to draw.
    measure: "market" for scenarios and risk, or "risk-neutral" for prices.
    maturities: the curve's times to maturity, such as "3m,2y"; the last date's unless given.
    step: the time between the dates kept, such as "1m"; the fit's unless given.
    draw_start: start from the filter's distribution of the last factors, and not from its mean.
    seed: the same seed and arguments give the same paths.
    model: your own model, if the fit is of one.
    """
    options = checked(_Options, {"paths": paths, "measure": measure, "seed": seed, "draw_start": draw_start})
    fitted = Fitted.of(fit, model)
    declared, years = fitted.model, chosen_maturities(fitted, maturities)
    if options.measure == "risk-neutral" and not declared.arbitrage_free:
        raise InputError(
            f"measure: {declared.name} describes the curve without pricing it, so it has no risk-neutral measure. "
            "Use the market measure, or fit an arbitrage-free model such as afns."
        )
    steps, apart = _grid(fitted, options.measure, horizon, step)
    size, ahead = len(declared.factors), np.linspace(0, steps * apart, steps + 1)
    check_size(options.paths * len(ahead) * (size + len(years) + 2), "Give fewer, or a longer --step.")

    generator, today = np.random.default_rng(options.seed), fitted.today
    start = np.repeat(today.mean[:, None], options.paths, 1)
    if options.draw_start:
        is_root = np.isin(declared.factors, declared.square_roots)
        start = drawn(start, today.covariance[..., None], is_root, 0 * start, generator)
    states = np.stack([state.T for state in walk(fitted, options.measure, start, apart, steps, generator)], 1)
    curves = _curves(fitted, states[..., :size], ahead, np.append(0, years))
    variables = {
        "factors": (("path", "ahead", "factor"), states[..., :size]),
        "spot": (("path", "ahead"), curves[..., 0]),
        "curve": (("path", "ahead", "maturity"), curves[..., 1:]),
    }
    if prices_bonds(declared):
        variables["discount"] = (("path", "ahead"), np.exp(-states[..., size]))
    coords = {"path": np.arange(options.paths), "ahead": ahead, "factor": [*declared.factors], "maturity": years}
    about = {"model": declared.name, "observes": declared.observes, "date": fitted.last_date}
    return xr.Dataset(variables, coords, about | {"measure": options.measure, "seed": options.seed})


def _grid(fitted: Fitted, measure: Measure, horizon: Length, step: Length | None) -> tuple[int, float]:
    """The number of steps and their length. They end on the horizon, where the model has steps of any length."""
    total = years_in("horizon", horizon, fitted.step)
    if total > _LONGEST:
        raise InputError(f"horizon: {total:g} years is past the limit of {_LONGEST}. Give a shorter one.")
    apart = fitted.step if step is None else years_in("step", step, fitted.step)
    stepwise = is_stepwise(fitted, measure)
    if stepwise and not np.isclose(apart / fitted.step, max(round(apart / fitted.step), 1)):
        raise InputError(
            f"step: this fit's factors move in whole steps of {written(fitted.step, 252)}. Give a number of those."
        )
    steps = steps_in("horizon", f"{total!r}y", apart, MOST_STEPS) if stepwise or total > apart else 1
    length = apart if stepwise else total / steps
    if step is not None and max(abs(length / apart - 1), abs(steps * length / total - 1)) > _SLACK:
        warnings.warn(
            f"the horizon is no whole number of steps, so the paths take {counted(steps, 'step')} "
            f"of {written(length)}.",
            stacklevel=4,
        )
    return steps, length


def _curves(fitted: Fitted, factors: Floats, ahead: Floats, maturities: Floats) -> Floats:
    intercepts, loadings = curve_at(fitted, maturities)
    curves: Floats = factors @ loadings.T
    curves += intercepts + season_at(fitted, fitted.today.time + ahead[:, None] + maturities)
    return np.exp(curves, out=curves) if fitted.model.observes == "futures" else curves
