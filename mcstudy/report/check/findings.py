"""What a check found, in plain sentences."""

import numpy as np
import pandas as pd
import xarray as xr

from mcstudy.analysis.assumed import Assumed
from mcstudy.analysis.carrying import AS_FACTOR, FEWEST_MOVES, TOLERANCE, moves_of
from mcstudy.analysis.degeneracy import MERGED, RUNAWAY
from mcstudy.analysis.measures.summary import FEWEST_USABLE
from mcstudy.arrays import Mask
from mcstudy.report.fit import tables as fit_tables

_FEW_REPLICATIONS = 199
_MOST_SCALES = 3
_NO_MAXIMUM = ("failed", "out_of_steps")
_DISAGREEING = 1.4  # the ratio of two intervals' widths; chance gives each about 7% with 199 panels


def findings(check: xr.Dataset) -> list[str]:
    found = [_errors(check)]
    if "rung_criterion" in check:  # the first release saved none of what these need
        found += [*_passed_over(check), *_larger_model(check), *_volatility(check)]
    found += _headline_parameter(check)
    if "rough_lower" in check:
        found += _disagreement(check)
    return [*found, *_worst_coverage(check), *_leftovers(check)]


def of_own_model(check: xr.Dataset) -> Mask:
    """Which rungs are of the user's model."""
    if "rung_factors" not in check:
        return np.ones(check.sizes["rung"], bool)
    return np.asarray(check.rung_factors.values == check.sizes["factor"])


def warnings_of(check: xr.Dataset) -> list[str]:
    found, about = fit_tables.warnings_of(check), check.attrs
    lacking = check.lower.isnull().values
    if about["status"] in _NO_MAXIMUM or (about["status"] != "converged" and "bootstrap" not in about):
        found.append("The bootstrap is not valid at such a fit, so no interval is given. Try fewer parameters.")
    elif about["status"] != "converged" and lacking[0].any():
        found.append(f"There is no interval for {', '.join(check.quantity.values[lacking[0]])}.")
    if "iid" in check.estimator and lacking[1].all() and not lacking[0].all() and about["iid_message"]:
        found.append(f"The iid fit gets no intervals: {about['iid_message']}")
    for estimator, counts in check.fits.to_pandas().iterrows():
        if left_out := counts.drop(["converged", "boundary"]).sum():
            too_many = bool(left_out > (1 - FEWEST_USABLE) * counts.sum())
            found.append(
                f"{left_out} of the {counts.sum()} simulated {estimator} fits reached no identified maximum, "
                "and count only for any parameters that they identify."
                + " That is too many for an interval for the others."
                * too_many
            )
    if about["replications"] < _FEW_REPLICATIONS:
        found.append(f"With under {_FEW_REPLICATIONS} replications the intervals are rough and too narrow.")
    return found


def _errors(check: xr.Dataset) -> str:
    about, bic = check.attrs, check.get("rung_criterion", check.rung_bic).to_series()
    other = about["rival"] if about["chosen"] == "iid" else "iid"
    choice, margin = f"BIC chooses {about['chosen']} errors", bic[other] - bic[about["chosen"]]
    if margin >= 0:
        choice += f", by {margin:,.{int(margin < 10)}f} over "
        choice += "iid errors" if other == "iid" else f"the next best, {other}"
        choice += " (under 2 is a tie, and over 10 is decisive)"
    verdict = "rejected" if check.lr_p_value <= 0.05 else "not rejected"
    panels = int(check.get("lr_panels", about["replications"]))
    return (
        f"{choice}. Iid errors are {verdict}: the likelihood ratio against {about['rival']} is "
        f"{check.lr_statistic:,.1f}, and {check.lr_larger.item()} of {panels:,} panels with iid "
        f"errors gave as much (p = {check.lr_p_value:.3f})."
    )


def _passed_over(check: xr.Dataset) -> list[str]:
    """Why a structure with a lower BIC was not chosen."""
    rungs = check[["rung_bic", "rung_criterion", "rung_cautions", "rung_status"]].to_dataframe()[
        of_own_model(check)
    ]
    chosen = rungs.loc[check.attrs["chosen"]]
    lower = rungs[(rungs.rung_bic < chosen.rung_bic) & ~rungs.rung_status.isin(_NO_MAXIMUM)].sort_values(
        "rung_bic"
    )
    unsound, found = lower.rung_cautions.str.contains(AS_FACTOR) & (AS_FACTOR not in chosen.rung_cautions), []
    if unsound.any():
        found.append(
            f"BIC is lower with {', or with '.join(lower.index[unsound][:3])}, but there the errors act as a "
            "factor and take volatility out of the model's prices, so that is passed over."
        )
    if not unsound.all():
        found.append(
            f"Unweighted, BIC would choose {lower.index[~unsound][0]}, but a market as rough as this one gives "
            "such a gain by chance."
        )
    return found


def _larger_model(check: xr.Dataset) -> list[str]:
    columns = ["rung_bic", "rung_criterion", "rung_model", "rung_factors", "rung_cautions", "rung_status"]
    rungs = check[columns].to_dataframe()
    larger, own = rungs[~of_own_model(check)], rungs.loc[check.attrs["chosen"]]
    if larger.empty:
        return []
    faults = larger.rung_cautions.str.contains(f"{AS_FACTOR}|{MERGED}|{RUNAWAY}") | larger.rung_status.isin(
        _NO_MAXIMUM
    )
    best = larger.assign(faulty=faults).sort_values(["faulty", "rung_criterion"]).iloc[0]
    named = f"{best.rung_model} with {best.rung_factors} factors"
    gain = own.rung_criterion - best.rung_criterion
    if gain <= 0 and best.rung_status in _NO_MAXIMUM:
        return [f"Whether one more factor pays is open: the fit of {named} reached no maximum."]
    if gain <= 0:
        unweighted = own.rung_bic - best.rung_bic
        aside = f", although its unweighted BIC is lower by {unweighted:,.0f}" if unweighted > 0 else ""
        return [f"One more factor does not pay: {named} is worse in BIC by {-gain:,.0f}{aside}."]
    if best.faulty:
        fault = best.rung_cautions.replace("_", " ") or "no maximum"
        return [f"One more factor lowers BIC by {gain:,.0f}, but the fit of {named} is not sound ({fault})."]
    errors = str(best.name).partition(", ")[2]
    return [
        f"Another model wins: {named} and {errors} errors is better in BIC by {gain:,.0f}, so consider it. "
        f"All else here is about your {check.attrs['model']}."
    ]


def _volatility(check: xr.Dataset) -> list[str]:
    """The factors' volatility at a contract's maturity is the target `futures-volatility` there."""
    rows = check[["factor_volatility", "realised_volatility", "error_share", "moves"]].to_dataframe()
    rows = rows[rows.realised_volatility > 0]
    miss = rows.factor_volatility / rows.realised_volatility - 1
    what = "futures-volatility" if check.attrs["observes"] == "futures" else "The factors' volatility"
    if not (off := miss.abs() > TOLERANCE).any():
        return [f"{what} is within {TOLERANCE:.0%} of every contract's realised volatility."] if len(rows) else []
    few = rows.moves < FEWEST_MOVES
    # Shares of the realised variance: what the factors lack, and what the errors add.
    lacking, added = 1 - (1 + miss) ** 2, (1 + miss) ** 2 * rows.error_share / (1 - rows.error_share)
    dated = ~few & (-np.log(_calmness(check)[rows.index]) / np.log1p(miss) > 0.5)
    errors = ~few & ~dated & (miss < 0) & (added > lacking / 2)
    reasons = {
        "those are quoted only in calmer or wilder times than the rest": dated,
        "the measurement errors carry that movement": errors,
        "the model's volatility cannot follow the market's from one maturity to the next, or its factors are "
        "pulled about by prices that they do not fit": ~few & ~dated & ~errors,
        f"fewer than {FEWEST_MOVES} moves say little of a realised volatility": few,
    }
    return [
        f"{what} misses the realised volatility by over {TOLERANCE:.0%} for "
        f"{', '.join(f'{name} ({by:+.0%})' for name, by in miss[off & which].items())}, because {reason}."
        for reason, which in reasons.items()
        if (off & which).any()
    ]


def _calmness(check: xr.Dataset) -> pd.Series:
    """The best-quoted contract's volatility on each contract's own dates, over that on all dates."""
    moves = moves_of(check.observed.values, check.maturities.values, Assumed.read(check).step)
    squares = pd.DataFrame(moves**2, columns=check.contract.values)
    best = squares[squares.count().idxmax()]
    return squares.apply(lambda own: (best[own.notna()].mean() / best.mean()) ** 0.5)


def _listed(values: pd.Series, form: str) -> str:
    """Many contracts' error scales are given as one range."""
    scales = values[values.index.str.fullmatch(r"sigma_e_\d+")]
    if len(scales) <= _MOST_SCALES:
        return ", ".join(f"{name} ({value:{form}})" for name, value in values.items())
    together = f"{len(scales)} error scales ({scales.min():{form}} to {scales.max():{form}})"
    return ", ".join(filter(None, [_listed(values.drop(scales.index), form), together]))


def _disagreement(check: xr.Dataset) -> list[str]:
    rough, gaussian = (check[f"{kind}_upper"] - check[f"{kind}_lower"] for kind in ("rough", "gaussian"))
    ratios = (rough / gaussian.where(gaussian > 0)).to_series().dropna()
    if ratios.empty or check.attrs["replications"] < _FEW_REPLICATIONS // 2:
        return []
    apart = ratios[(ratios > _DISAGREEING) | (ratios < 1 / _DISAGREEING)]
    if apart.empty:
        return ["The rough and the Gaussian bootstrap agree."]
    listed = _listed(apart, ".1f")
    advice = "Trust the rough ones" if check.attrs["bootstrap"] == "rough" else "Prefer --bootstrap rough"
    return [
        f"The two bootstraps disagree: with the market's own shocks, the interval is so many times as wide as "
        f"with normal ones for {listed}. {advice}, since the Gaussian ones need normal, independent shocks."
    ]


def _headline(check: xr.Dataset) -> str:
    """The first speed, which the wrong errors distort most; or else the first parameter."""
    names = check.quantity.values
    return str(next((name for name in names if name.startswith("kappa") or name == "k"), names[0]))


def _headline_parameter(check: xr.Dataset) -> list[str]:
    if not check.sizes["quantity"]:
        return []
    name = _headline(check)
    chosen, iid = (check.sel(quantity=name).isel(estimator=at) for at in (0, -1))
    sentence = f"{name} is estimated at {chosen.market_estimate:.3g}"
    if np.isfinite(chosen.lower):
        sentence += f", or {chosen.corrected:.3g} without its bias, and lies between {chosen.lower:.3g} and "
        sentence += f"{chosen.upper:.3g} with 95% confidence"
    sentences = [sentence + (f"; iid errors give {iid.market_estimate:.3g}." if "iid" in check.estimator else ".")]
    if np.isfinite(iid.coverage):
        sentence = f"In markets like this one, the usual 95% interval for {name} under iid errors holds the truth "
        sentence += f"{iid.coverage:.0%} of the time"
        if "iid" in check.estimator and np.isfinite(chosen.coverage):
            sentence += f", and under the chosen errors {chosen.coverage:.0%}"
        sentences.append(f"{sentence}.")
    return sentences


def _worst_coverage(check: xr.Dataset) -> list[str]:
    chosen = check.isel(estimator=0)
    short = (chosen.coverage < 0.95 - 3 * np.sqrt(0.95 * 0.05 / chosen.coverage_n)).values
    short &= np.isfinite(chosen.market_se.values)  # at a limit, there is no usual interval
    if not short.any():
        return []
    listed = _listed(chosen.coverage[short].to_series(), ".0%")
    return [f"Even under the chosen errors, the usual interval covers too little for {listed}."]


def _leftovers(check: xr.Dataset) -> list[str]:
    failing = check.contract.values[check.ljung_box_p.sel(kind="u") < 0.01 / check.sizes["contract"]]
    if not len(failing):
        return []
    return [
        f"The chosen errors still leave serial correlation in {len(failing)} of {check.sizes['contract']} "
        "contracts, so the real market is harder than the simulated ones."
    ]
