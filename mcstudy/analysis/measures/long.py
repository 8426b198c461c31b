"""Long frames: estimates made elsewhere on the way in, and the measures on the way out."""

import json
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcstudy.estimators.status import LABELS
from mcstudy.problems import InputError, suggest

_ROLES = ("estimate", "se", "estimator", "parameter", "replication", "status")
_DIMENSIONS = ("scenario", "estimator", "replication", "parameter")
_MOST_CELLS = 200_000_000


def to_frame(summary: xr.Dataset) -> pd.DataFrame:
    """The rows of summary.csv. Each status is a measure too, such as `n_failed`, whose `n` is the fits run."""
    fits = summary.fits.values[:, :, None, :]
    shape = (*summary.estimated.shape, fits.shape[-1])
    counts = {"value": fits, "mcse": np.array(np.nan), "n": fits.sum(-1, keepdims=True)}
    measures = np.array([*summary.measure.values, *(f"n_{label}" for label in summary.status.values)], object)
    # An estimator that never returned has named no parameters, and its failures must still be seen.
    estimated = summary.estimated.values
    shown = estimated | (~estimated.any(-1) & summary.fits.values.any(-1))[..., None]
    scenario, estimator, parameter = (np.repeat(index, len(measures)) for index in np.nonzero(shown))
    grid = json.loads(summary.attrs["grid"]) or (["scenario"] if summary.sizes["scenario"] > 1 else [])
    return pd.DataFrame(
        {
            **{name: summary[name].values[scenario] for name in grid},
            "estimator": summary.estimator.values.astype(object)[estimator],
            "parameter": summary.parameter.values.astype(object)[parameter],
            "measure": np.tile(measures, shown.sum()),
            **{
                field: np.concatenate([summary[field].values, np.broadcast_to(extra, shape)], -1)[shown].ravel()
                for field, extra in counts.items()
            },
        }
    )


def from_frame(frame: pd.DataFrame, truth: Any, columns: Mapping[str, str], by: list[str]) -> xr.Dataset:
    """One row an estimate, to the dataset that a study would have made."""
    if frame.empty:
        raise InputError("The frame of estimates is empty. Give one row for each estimate.")
    frame = frame.reset_index(drop=not any(name and name not in frame for name in frame.index.names))
    for role in set(columns) - set(_ROLES):
        raise InputError(f"columns: '{role}' is not a role. {suggest(str(role), _ROLES)}")
    names = {role: role for role in _ROLES if role in frame or role == "estimate"} | dict(columns)
    given = {role: _column(frame, name, f"columns['{role}']") for role, name in names.items()}
    grid = {name: _column(frame, name, "by") for name in by}

    scenario = frame.groupby(by, sort=False, dropna=False).ngroup().to_numpy() if by else np.zeros(len(frame), int)
    estimator, estimators = _codes(given.get("estimator"), len(frame), "estimator")
    parameter, parameters = _codes(given.get("parameter"), len(frame), "parameter")
    if "replication" in given:  # numbered within each scenario, since scenarios need not share their labels
        labels = pd.Series(_codes(given["replication"], len(frame), "")[0])
        replication = labels.groupby(scenario).rank(method="dense").to_numpy(int) - 1
    else:
        replication = pd.Series(scenario).groupby([scenario, estimator, parameter]).cumcount().to_numpy()
    at = scenario, estimator, replication, parameter
    shape = tuple(int(index.max()) + 1 for index in at)
    if np.prod(shape, dtype=float) > _MOST_CELLS:
        raise InputError(f"The columns make {' × '.join(map(str, shape))} cells. Summarise a part at a time.")
    if (repeated := pd.Index(np.ravel_multi_index(at, shape)).duplicated()).any():
        raise InputError(
            f"Row {repeated.argmax()} repeats an earlier row's scenario, estimator, replication and parameter. "
            "Name the columns that tell them apart, with `by` or `columns`."
        )

    estimate, se = np.full(shape, np.nan), np.full(shape, np.nan)
    estimate[at] = _numbers(given["estimate"])
    if "se" in given:
        se[at] = _numbers(given["se"])
        if (se < 0).any():
            raise InputError(f"The column '{names['se']}' has negative standard errors. Make unknown ones NaN.")
    status, estimated = np.full(shape[:3], "", object), np.zeros((*shape[:2], shape[3]), bool)
    estimated[scenario, estimator, parameter] = True
    if "status" in given:
        status[at[:3]] = stated = given["status"].to_numpy(object, na_value="")
        for label in set(stated) - {*LABELS, ""}:
            raise InputError(f"The column '{names['status']}' holds '{label}'. {suggest(str(label), LABELS)}")
        if (status[at[:3]] != stated).any():
            raise InputError(f"The column '{names['status']}' differs within a fit. Give each fit one status.")
    else:
        status[at[:3]] = np.where(np.isfinite(estimate).any(-1)[at[:3]], "converged", "failed")
    truths, stated = np.full((shape[0], shape[3]), np.nan), _truth(frame, truth, parameters, parameter)
    truths[scenario, parameter] = stated
    if not np.array_equal(truths[scenario, parameter], stated, equal_nan=True):
        raise InputError("The true value changes within a scenario. Name the columns that make one with `by`.")

    first = np.unique(scenario, return_index=True)[1]
    renamed = {
        name: f"grid_{name}" if name in {*_DIMENSIONS, *_ROLES, "estimated", "truth"} else str(name) for name in by
    }
    return xr.Dataset(
        {
            "estimate": (_DIMENSIONS, estimate),
            "se": (_DIMENSIONS, se),
            "status": (_DIMENSIONS[:3], status),
            "truth": (("scenario", "parameter"), truths),
            "estimated": (("scenario", "estimator", "parameter"), estimated),
        },
        {"estimator": estimators, "parameter": parameters}
        | {renamed[name]: ("scenario", column.to_numpy()[first]) for name, column in grid.items()},
        {"grid": json.dumps(list(renamed.values())), "paired": "replication" in given},
    )


def _column(frame: pd.DataFrame, name: str, argument: str) -> pd.Series:
    if name not in frame:
        raise InputError(f"{argument}: there is no column '{name}'. {suggest(str(name), map(str, frame.columns))}")
    if list(frame.columns).count(name) > 1:
        raise InputError(f"{argument}: several columns are called '{name}'. Rename all but one.")
    return frame[name]


def _codes(column: pd.Series | None, rows: int, default: str) -> tuple[np.ndarray, list[Any]]:
    if column is None:
        return np.zeros(rows, int), [default]
    codes, labels = pd.factorize(column)
    if (codes < 0).any():
        raise InputError(
            f"The column '{column.name}' is empty in row {codes.argmin()}. Fill it in or drop the row."
        )
    return codes, list(labels)


def _numbers(column: pd.Series) -> np.ndarray:
    numbers = pd.to_numeric(column, errors="coerce")
    if (bad := numbers.isna() & column.notna()).any():
        raise InputError(f"The column '{column.name}' holds '{column[bad].iloc[0]}'. Give numbers, or NaN.")
    return numbers.to_numpy(float, na_value=np.nan)


def _truth(frame: pd.DataFrame, truth: Any, parameters: list[Any], parameter: np.ndarray) -> np.ndarray:
    if truth is None:
        truth = "truth" if "truth" in frame else np.nan
    if isinstance(truth, str):
        return _numbers(_column(frame, truth, "truth"))
    if isinstance(truth, Real):
        return np.full(len(frame), float(truth))
    if not isinstance(truth, Mapping | pd.Series):
        raise InputError("truth must be a number, a column's name, or a dict from parameter to number.")
    truth = dict(truth)
    for name in set(truth) - set(parameters):
        raise InputError(f"truth: there is no parameter '{name}'. {suggest(str(name), map(str, parameters))}")
    return _numbers(pd.Series([truth.get(name) for name in parameters], name="truth"))[parameter]
