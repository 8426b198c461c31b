"""Fits at chosen values, made without a search, and panels to make them of."""

import numpy as np
import pandas as pd
import xarray as xr

import mcstudy
from mcstudy.analysis.assumed import Assumed
from mcstudy.fits.request import request_for
from mcstudy.fits.states import states_at
from tests.examples import THREE, WEEK
from tests.support import dense


def fit_at(data, model, values, **options):
    request = request_for(data, model, options)
    specification = request.setting.specification
    names, declared = list(specification.names), specification.model
    nothing = (("parameter", "other_parameter"), np.zeros((len(names), len(names))))
    estimates = xr.Dataset(
        {
            "estimate": ("parameter", [values[name] for name in names]),
            "se": ("parameter", np.full(len(names), np.nan)),
            "role": ("parameter", ["fixed"] * len(names)),
            "covariance": nothing,
            "covariance_sandwich": nothing,
        },
        {"parameter": names, "other_parameter": names},
    )
    about = {"kind": "fit", "format": 1, "build": "", "status": "converged", "message": "", "model": declared.name}
    about |= {"assumed": Assumed.of(specification, request.panel.step).as_json(), "data": request.panel.describe()}
    return states_at(request, values).assign(estimates).assign_attrs(about | specification.errors.written)


def weekly(quotes, maturities, units="prices"):
    index = pd.date_range("2000-01-04", periods=len(quotes), freq="7D", name="date")
    columns = [f"F{rank + 1}" for rank in range(quotes.shape[1])]
    return mcstudy.Panel(pd.DataFrame(quotes, index, columns), np.asarray(maturities), WEEK, units)


def rolling(dates):
    """Three contracts that roll every four weeks."""
    return THREE + (3 - np.arange(dates) % 4)[:, None] * WEEK


def drawn_panel(specification, values, maturities, seed=0):
    """A panel of prices with `maturities` by (date, contract), and the dense Gaussian that it is drawn from."""
    times = weekly(maturities, maturities).schedule.times
    joint = dense.joint(specification, values, maturities, WEEK, times)
    own = maturities[0] if (maturities == maturities[0]).all() else maturities
    return weekly(np.exp(dense.drawn(joint, maturities.shape, seed)), own), joint


def part_of(panel, rows):
    maturities = panel.maturities if panel.maturities.ndim == 1 else panel.maturities[rows]
    return mcstudy.Panel(panel.quotes.iloc[rows], maturities, panel.step, panel.units)
