"""European and American options on a fitted model's futures."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from mcstudy.arrays import Floats
from mcstudy.fields import Count, Number, Table, Whole, Word, checked, keywords_checked
from mcstudy.fits.lengths import items_of, maturities_in_years
from mcstudy.fits.using.drawing import check_size, walk
from mcstudy.fits.using.fitted import Fit, Fitted
from mcstudy.fits.using.law import curve_at, season_at, transition_of
from mcstudy.fits.using.options.contract import Option, Values
from mcstudy.fits.using.options.quadrature import by_quadrature
from mcstudy.fits.using.options.regression import by_regression
from mcstudy.models.affine import AffineModel
from mcstudy.problems import InputError

Price = Annotated[Number, Field(gt=0)]


class _Options(Table):
    kind: Annotated[Literal["call", "put"], Word]
    strike: Annotated[list[Price], Field(max_length=1000)] | None
    futures_price: Price | None
    exercise_dates: Annotated[Count, Field(le=10_000)]
    paths: Annotated[Whole, Field(ge=1000)]
    seed: Annotated[Whole, Field(ge=0)]


@keywords_checked
def price_option(
    fit: Fit,
    kind: str,
    *,
    expiry: str | float,
    rate: str | float,
    maturity: str | float | None = None,
    strike: str | float | Sequence[float] | None = None,
    exercise_dates: int = 50,
    futures_price: float | None = None,
    paths: int = 100_000,
    seed: int = 0,
    model: str | AffineModel | None = None,
) -> xr.Dataset:
    """The `value` of an option on a future on a fit's last date, and its numerical `error`, by (exercise, strike).

    `exercise` is "european" or "american". Gaussian models use Black's formula and quadrature. Those with
    square-root factors use simulation, and their error is a standard error. The estimates are taken as true.

    fit: what `fit`, `check` or `update` returned, or the file or folder in which it is saved.
    kind: "call" or "put".
    expiry: the option's, from the last date, such as "6m" or a number of years.
    rate: the discount rate a year, continuously compounded, such as 0.05 or "5%".
    maturity: the future's, from the last date; the option's expiry unless given.
    strike: one or several; the future's price unless given.
    exercise_dates: an American option may be exercised today, and on so many evenly spaced dates up to its expiry.
    futures_price: today's price of the future, in place of the model's.
    paths, seed: of the simulation, where there is one.
    model: your own model, if the fit is of one.
    """
    given = {name: value for name, value in locals().items() if name in _Options.model_fields}
    options = checked(_Options, given | {"strike": None if strike is None else items_of("strike", strike)})
    discount_rate, until = _rate(rate), _one_time("expiry", expiry)
    delivery = until if maturity is None else _one_time("maturity", maturity)
    if delivery < until * (1 - 1e-12):
        raise InputError(
            f"maturity: the future matures in {delivery:.4g} years, before the option expires in {until:.4g}. "
            "Count both from the fit's last date."
        )
    fitted = Fitted.of(fit, model)
    if fitted.model.observes != "futures":
        raise InputError(
            f"{fitted.model.name} is a model of yields, so it has no futures to value options on. For a claim on "
            "interest rates, discount its payoff along the risk-neutral paths of an arbitrage-free model."
        )

    left = np.maximum(delivery - np.linspace(0, until, options.exercise_dates + 1), 0)
    (intercepts, loadings), today = curve_at(fitted, left), fitted.today
    own = np.exp(intercepts[0] + loadings[0] @ today.mean + season_at(fitted, np.array(today.time + delivery)))
    price, sign = options.futures_price or float(own), 1 if options.kind == "call" else -1
    strikes = list(dict.fromkeys(options.strike or [price]))
    wanted = [Option(sign, one, price, until, options.exercise_dates, discount_rate) for one in strikes]
    if fitted.model.square_roots:
        method, found = "simulation", _simulated(fitted, wanted, intercepts, loadings, options)
    else:
        shocks = transition_of(fitted, "risk-neutral", until / options.exercise_dates).covariance
        variances = np.maximum(np.einsum("di,ij,dj->d", loadings[1:], shocks, loadings[1:]), 0)
        method, found = "quadrature", [by_quadrature(option, variances) for option in wanted]

    value, error = np.array(found).T
    terms = {"option": options.kind, "expiry": until, "maturity": delivery, "rate": discount_rate}
    about = {"model": fitted.model.name, "date": fitted.last_date, "method": method}
    return xr.Dataset(
        {
            "value": (("exercise", "strike"), value),
            "error": (("exercise", "strike"), error),
            "futures_price": price,
        },
        {"exercise": list(Values._fields), "strike": strikes},
        about | terms | {"exercise_dates": options.exercise_dates},
    )


def _simulated(
    fitted: Fitted, wanted: list[Option], intercepts: Floats, loadings: Floats, options: _Options
) -> list[Values]:
    """All strikes share the paths."""
    first, mean = wanted[0], fitted.today.mean
    check_size(options.paths * (first.dates + 1) * (len(mean) + 2), "Give fewer, or fewer exercise dates.")
    start, generator = np.repeat(mean[:, None], options.paths, 1), np.random.default_rng(options.seed)
    factors = np.stack(list(walk(fitted, "risk-neutral", start, first.times[1], first.dates, generator)))
    logs = intercepts[:, None] + np.einsum("df,dfp->dp", loadings, factors)
    prices = first.price * np.exp(logs - logs[0])
    return [by_regression(option, prices, factors) for option in wanted]


def _one_time(name: str, given: object) -> float:
    years = maturities_in_years(name, given)
    if len(years) > 1 or years[0] == 0:
        raise InputError(f"{name}: give one time after the fit's last date, such as 6m.")
    return float(years[0])


def _rate(given: object) -> float:
    text = str(given).strip()
    try:
        rate = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        rate = np.nan
    if not abs(rate) < 1:
        raise InputError(f"rate: {given!r:.40} cannot be used. Give a rate a year under 100%, such as 0.05 or 5%.")
    return rate
