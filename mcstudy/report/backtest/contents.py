"""A backtest's tables, and the order of its report."""

import pandas as pd
import xarray as xr

from mcstudy.analysis.accuracy import RANDOM_WALK
from mcstudy.data.formats.text import counted
from mcstudy.data.panel import day
from mcstudy.data.values.durations import written
from mcstudy.report.blocks import Block, Heading, Page, Table, Text

_SIGNIFICANT = 0.05
_MARKED = "Marked: unlike the random walk's at the 5% level, by both Diebold-Mariano p-values."
_TESTS = {"dm_statistic": "statistic", "dm_p_value": "p", "dm_robust_p_value": "robust p"}
_OF_TESTS = (
    "Of squared errors. The statistic is negative where the forecaster did better than its rival. The robust "
    "p-value allows for errors that outlast the horizon. A test needs 10 forecasts, and twice the horizon."
)


def unit_of(backtest: xr.Dataset) -> tuple[float, str]:
    """What errors are multiplied by, and what they are then in."""
    return (100, "% of the price") if backtest.attrs["observes"] == "futures" else (1e4, "basis points")


def headline_blocks(backtest: xr.Dataset) -> list[Block]:
    about, origins = backtest.attrs, backtest["origin"].values
    summary = (
        f"{counted(backtest.sizes['window'], about['windows'] + ' window')} "
        f"{'from' if about['windows'] == 'growing' else 'of'} {counted(int(about['window_length']), 'date')}, "
        f"refitted every {counted(int(about['every']), 'step')}. Forecasts are made on "
        f"{counted(len(origins), 'date')} from {day(origins[0])} to {day(origins[-1])}."
        f" A step is {written(about['step'], 252)}."
    )
    overall = backtest[[name for name in backtest if str(name).startswith("overall_")]]
    overall = overall.rename({name: str(name).removeprefix("overall_") for name in overall})
    return [
        Text(summary),
        _accuracy_table(overall, "accuracy", "Errors over all contracts"),
        _relative_table(backtest),
        _tests_table(overall, "tests", "Diebold-Mariano tests over all contracts"),
    ]


def page(backtest: xr.Dataset) -> Page:
    from mcstudy.report.backtest.figures import backtest_figures

    outcomes = pd.DataFrame({name: row.value_counts() for name, row in backtest["status"].to_pandas().iterrows()})
    blocks = [
        Text(backtest.attrs["data"]),
        *(Text(text, warning=True) for text in warnings_of(backtest)),
        *headline_blocks(backtest),
        Heading("Figures"),
        *backtest_figures(backtest),
        Heading("In detail"),
        _accuracy_table(backtest, "accuracy-by-contract", "Errors by contract"),
        _tests_table(backtest, "tests-by-contract", "Diebold-Mariano tests by contract"),
        Table("windows", "How the windows' fits ended", outcomes.fillna(0).astype(int).T.rename_axis("model")),
    ]
    return Page("Backtest", blocks)


def warnings_of(backtest: xr.Dataset) -> list[str]:
    found, windows = [], backtest.sizes["window"]
    for model in backtest["model"].values:
        own = backtest.sel(model=model)
        lost = own["loglik"].isnull().values
        short = own["status"].isin(["failed", "out_of_steps"]).values & ~lost
        if lost.any():
            found.append(
                f"{model} has no estimates in {lost.sum()} of {windows} windows, so no one is judged there."
            )
        if short.any():
            found.append(
                f"{model} reached no maximum in {short.sum()} of {windows} windows, whose forecasts use the best "
                f"point found. The first: {own['message'].values[short][0]}"
            )
    return found


def as_json(backtest: xr.Dataset) -> dict[str, object]:
    """Each measure as nested lists, with its dimensions and their labels."""
    measures = backtest.drop_dims(["origin", "window", "parameter", "model"])
    return {
        **{name: backtest.attrs[name] for name in ("windows", "window_length", "every", "step", "level")},
        **{str(name): labels.values.tolist() for name, labels in measures.coords.items()},
        "measures": {str(n): {"dims": list(v.dims), "values": v.values.tolist()} for n, v in measures.items()},
    }


def _accuracy_table(measures: xr.Dataset, name: str, title: str) -> Table:
    (scale, unit), order = (
        unit_of(measures),
        [d for d in ("horizon", "contract", "forecaster") if d in measures.dims],
    )
    columns = {
        "forecasts": measures["count"],
        "bias": scale * measures["bias"],
        "MAE": scale * measures["mae"],
        "RMSE": scale * measures["rmse"],
        "relative": measures["relative_rmse"].round(3),
        "coverage, %": (100 * measures["coverage"]).round(1),
        "its error": (100 * measures["coverage_se"]).round(1),
        "band": scale * measures["band_width"],
    }
    frame = xr.Dataset(columns).to_dataframe(order)[list(columns)]
    marked = pd.DataFrame(False, frame.index, frame.columns)
    marked["relative"] = _differs(measures).transpose(*order).to_series()
    note = (
        f"Horizons are in steps, and errors in {unit}: the quote less its forecast. Relative is the RMSE over the "
        f"random walk's. Coverage is that of {100 * measures.attrs['level']:g}% bands, whose mean width is given. "
    )
    return Table(name, title, frame, note + _MARKED, marked)


def _relative_table(backtest: xr.Dataset) -> Table:
    def by_contract(measure: xr.DataArray) -> pd.DataFrame:
        rows = measure.drop_sel(forecaster=RANDOM_WALK).stack(row=["forecaster", "horizon"])
        return pd.DataFrame(rows.transpose("row", "contract").to_pandas())

    frame, marked = by_contract(backtest["relative_rmse"].round(3)), by_contract(_differs(backtest))
    return Table("relative", "RMSE over the random walk's, by horizon and contract", frame, _MARKED, marked)


def _tests_table(measures: xr.Dataset, name: str, title: str) -> Table:
    order = [d for d in ("forecaster", "rival", "horizon", "contract") if d in measures.dims]
    frame, names = (
        measures[list(_TESTS)].to_dataframe(order)[list(_TESTS)],
        pd.Index(measures["forecaster"].values),
    )
    first, second = (names.get_indexer(frame.index.get_level_values(side)) for side in order[:2])
    return Table(name, title, frame[first < second].round(4).rename(columns=_TESTS), _OF_TESTS)


def _differs(measures: xr.Dataset) -> xr.DataArray:
    against = measures.sel(rival=RANDOM_WALK, drop=True)
    return (against["dm_p_value"] < _SIGNIFICANT) & (against["dm_robust_p_value"] < _SIGNIFICANT)
