"""Maximum likelihood on a market panel, with all that it shows in one dataset."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import Field

import mcstudy
from mcstudy.analysis.assumed import Assumed
from mcstudy.analysis.targets.declaration import Written
from mcstudy.estimators.status import LABELS
from mcstudy.fields import Table, Whole, checked, keywords_checked
from mcstudy.fits.request import STARTS, Data, Request, request_for
from mcstudy.identity.build import build
from mcstudy.models.affine import AffineModel
from mcstudy.problems import InputError
from mcstudy.storage.formats import SAVED_FORMAT
from mcstudy.study.execution.options import Running

NOT_OF_THE_MODEL = {"data", "model", "seed", "workers"}


class _Seeded(Table):
    seed: Annotated[Whole, Field(ge=0)]


@keywords_checked
def fit(
    data: Data,
    model: str | AffineModel,
    *,
    serial: str = "none",
    correlation: str = "none",
    scale: str = "common",
    factors: int | None = None,
    harmonics: int = 0,
    scheme: str = "exact",
    bounds: Mapping[str, Sequence[float | None]] | None = None,
    prior: Mapping[str, ArrayLike] | None = None,
    fixed: Mapping[str, float] | None = None,
    free: str | Sequence[str] | None = None,
    start: Mapping[str, float] | None = None,
    starts: int | None = None,
    grid: bool | Mapping[str, Sequence[float]] = False,
    max_steps: int | None = None,
    standard_errors: str = "hessian",
    targets: Written | Iterable[Written] | Mapping[str, Written] | None = None,
    horizon: int | None = None,
    bias_correction: int = 0,
    seed: int = 0,
    workers: int | None = 0,
) -> xr.Dataset:
    """Fit a model to a market panel by maximum likelihood.

    The dataset has the estimates and their standard errors, the states, forecasts and tests of the residuals.
    docs/fitting.md describes it.

    data: a `Panel`, or whatever `read_panel` reads unaided.
    model: a name that `mcstudy list` shows, an `AffineModel`, or the import path of one as "module:name".
    serial: how measurement errors carry over between dates, such as "ar1". `mcstudy list` shows every choice.
    correlation: how they move together across contracts, such as "equal".
    scale: which contracts share a standard deviation, such as "each" or "buckets(6m,2y)".
    factors: the number of factors of `n-factor` or `jsz`.
    harmonics: the number of annual harmonics in the delivery date.
    scheme: the factors' transition, "exact" or "euler".
    bounds: a lower and an upper bound by parameter; either may be None.
    prior: the first state's `mean` and `covariance`, and whether it is dated `one_step_before` the panel.
    fixed: values to hold, by parameter.
    free: parameters to estimate although the model fixes them.
    start: first guesses by parameter, in place of those from the data.
    starts: the number of searches; 8, or 1 with over 100 parameters, unless the model asks for more.
    grid: values to try first, by parameter; True takes the quartiles of each pair of bounds.
    max_steps: the most steps of each search; unless given 500, or four for each parameter if that is more.
    standard_errors: "hessian", "sandwich" or "both", as in a study. A fit always has `se` and `se_sandwich`.
    targets: quantities to estimate too, such as "half-life" or a function of the parameters; a mapping names them.
    horizon: the number of steps to forecast; a year's unless given.
    bias_correction: the number of panels to simulate, to take the bias from free market dynamics; 0 is none.
    seed, workers: of that simulation, as for `run_study`; it runs in this process unless `workers` is given.
    """
    options = {name: value for name, value in locals().items() if name not in NOT_OF_THE_MODEL}
    request, running = request_for(data, model, options), Running(workers)
    seed, estimates = checked(_Seeded, {"seed": seed}).seed, estimated(request)
    if request.estimator.bias_correction:
        from mcstudy.fits.corrected import corrected

        estimates = corrected(request, estimates, model, seed, running)
    return described(request, estimates)


def estimated(request: Request) -> xr.Dataset:
    """The estimates alone.

    For the log-likelihood L, k free parameters and n dates with a quote, Akaike's criterion is 2k − 2L and
    Schwarz's, the BIC, is k·log(n) − 2L.
    """
    from mcstudy.estimators.likelihood.sandwich import sandwich_covariance

    panel, observed, setting, estimator = request.panel, request.observed, request.setting, request.estimator
    specification, names = setting.specification, list(setting.specification.names)
    found = estimator.fit(setting, observed[None])
    if np.isnan(found.loglik[0]):
        raise InputError(f"{panel.source}: {found.messages(names)[0]}")
    sandwich = sandwich_covariance(specification, setting.schedule, observed[None], found, lanes=STARTS)[0]
    held = estimator.held(specification)
    role = np.select(
        [np.isin(names, list(held)), found.on_boundary[0], found.on_ridge[0]],
        ["fixed", "boundary", "ridge"],
        "estimated",
    )
    loglik, free, dates = found.loglik[0], len(names) - len(held), np.isfinite(observed).any(1).sum()
    return xr.Dataset(
        {
            "estimate": ("parameter", found.estimate[0]),
            "se": ("parameter", found.se[0]),
            "se_sandwich": ("parameter", np.sqrt(np.diag(sandwich))),
            "role": ("parameter", role),
            "covariance": (("parameter", "other_parameter"), found.covariance[0]),
            "covariance_sandwich": (("parameter", "other_parameter"), sandwich),
            "loglik": loglik,
            "aic": 2 * free - 2 * loglik,
            "bic": np.log(dates) * free - 2 * loglik,
        },
        coords={"parameter": names, "other_parameter": names},
        attrs={
            "kind": "fit",
            "format": SAVED_FORMAT,
            "mcstudy": mcstudy.__version__,
            "build": build(),
            "data": panel.describe(),
            "model": specification.model.name,
            "observes": specification.model.observes,
            **specification.errors.written,
            "assumed": Assumed.of(specification, panel.step).as_json(),
            "status": LABELS[found.status[0]],
            "message": found.messages(names)[0],
            "starts": estimator.starts,
            "agreeing_starts": int(found.agreeing_starts[0]),
        },
    )


def described(request: Request, estimates: xr.Dataset) -> xr.Dataset:
    """The `estimates`, with the states, forecasts, diagnostics and targets that follow from them."""
    from mcstudy.analysis.carrying import shares
    from mcstudy.analysis.movements import movements
    from mcstudy.analysis.residuals import residual_tests
    from mcstudy.fits.states import states_at

    values = estimates.estimate.to_series().to_dict()
    states = states_at(request, values)
    parts = [estimates, states, residual_tests(states.residual), movements(states, request.panel.step)]
    parts.append(shares(states, request.panel.step))
    if request.targets:
        parts.append(_targets(request, estimates))
    whole = xr.merge(parts, compat="override", join="exact", combine_attrs="no_conflicts")
    return whole.drop_vars(["factor_variance", "error_variance"]).assign_attrs(_cautions(request, whole, values))


def _cautions(request: Request, fit: xr.Dataset, values: Mapping[str, float]) -> dict[str, str]:
    """The `status` says only how the search ended, so what else is amiss goes into the `message`."""
    from mcstudy.analysis import carrying, degeneracy

    specification, step = request.setting.specification, request.panel.step
    found = degeneracy.degeneracies(fit, specification.affine, step)
    message = degeneracy.named_in(fit.attrs["message"], found)
    found |= carrying.cautions(fit, carrying.carried(fit, specification, values, step), request.targets)
    return {"message": message, "cautions": json.dumps(found)}


def _targets(request: Request, estimates: xr.Dataset) -> xr.Dataset:
    from mcstudy.analysis.targets.delta import estimate_target
    from mcstudy.analysis.targets.pricing import Curve

    specification = request.setting.specification
    last = np.flatnonzero(np.isfinite(request.observed).any(1))[-1]
    quotes, maturities = request.observed[last], request.panel.maturities_by_date[last]
    today = Curve(maturities[np.isfinite(quotes)], quotes[np.isfinite(quotes)], request.times[last])
    free = estimates.role.values != "fixed"
    held = estimates.estimate[~free].to_series().to_dict()
    # Two fits in one batch: the same estimates, with each covariance.
    twice = {name: np.full(2, value) for name, value in estimates.estimate[free].to_series().items()}
    covariances = np.stack([estimates[name][free, free] for name in ("covariance", "covariance_sandwich")])
    given = specification, held, twice, covariances, today, estimates.role.values[free] == "boundary"
    found = np.array([estimate_target(target, *given) for target in request.targets.values()])
    columns = {
        "target_estimate": found[:, 0, 0],
        "target_se": found[:, 1, 0],
        "target_se_sandwich": found[:, 1, 1],
    }
    return xr.Dataset(
        {name: ("target", column) for name, column in columns.items()}, {"target": [*request.targets]}
    )
