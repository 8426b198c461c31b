"""Tables that several experiments share."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from mcstudy.report.blocks import Table


def with_errors(name: str, title: str, columns: Mapping[str, xr.Dataset], digits: int = 3) -> Table:
    """Each of the `columns` has a `value` and its `mcse` for every row."""
    values, errors = (
        pd.DataFrame({label: column[part].to_series() for label, column in columns.items()})
        for part in ("value", "mcse")
    )
    text = values.map(f"{{:z.{digits}f}}".format) + errors.map(f" ({{:.{digits}f}})".format)
    numbers = pd.concat({"value": values, "mcse": errors}, axis=1)
    return Table(name, title, text, "Monte Carlo errors are in brackets.", numbers=numbers)
