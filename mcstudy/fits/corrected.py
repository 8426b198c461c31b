"""A fit with the bias taken from its market dynamics. The bootstrap is a study on the ordinary runner."""

import tempfile
import warnings

import numpy as np
import xarray as xr

from mcstudy.estimators.bias_correction import NO_MAXIMUM, UNCORRECTED, correction
from mcstudy.estimators.status import LABELS
from mcstudy.fits.bootstrap import study_of
from mcstudy.fits.ladder import Rung
from mcstudy.fits.request import Request
from mcstudy.models.affine import AffineModel
from mcstudy.study.execution.options import Running
from mcstudy.study.run import carry_out


def corrected(
    request: Request, estimates: xr.Dataset, model: str | AffineModel, seed: int, running: Running
) -> xr.Dataset:
    """The log-likelihood and the covariances stay those of the maximum. A fit that cannot be mended is kept."""
    if LABELS.index(estimates.attrs["status"]) in NO_MAXIMUM:
        warnings.warn("the estimates are not corrected for bias, since they are not at a maximum.", stacklevel=4)
        return estimates
    rung, panels = Rung("refit", request._replace(targets={}), estimates), request.estimator.bias_correction
    values = rung.values
    study = {"seed": seed, "replications": panels, **study_of(rung, model, "gaussian", {rung.name: rung})}
    with tempfile.TemporaryDirectory() as folder:
        refits = carry_out(study, folder, running).opened().isel(scenario=0, estimator=0).load()
    columns = {name: refits.estimate.sel(parameter=name).values for name in rung.start}
    found = correction(request.setting, values, columns, np.array([*map(LABELS.index, refits.status.values)]))
    if found is None:
        warnings.warn(f"the estimates are not corrected: {UNCORRECTED}. Raise max_steps.", stacklevel=4)
        return estimates
    parts = {"estimate": found.values, "ml_estimate": values, "ml_bias": found.bias, "ml_bias_mcse": found.mcse}
    return estimates.assign(
        {key: ("parameter", [part.get(name, np.nan) for name in values]) for key, part in parts.items()}
    ).assign_attrs(bias_correction=panels, bias_share=found.share)
