"""The FILE argument and the flags of every command that reads market data."""

import inspect
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Protocol

import typer

if TYPE_CHECKING:
    from mcstudy.data.panel import Panel

# Each is the argument of read_panel with the same name.
_FLAGS = {
    "columns": ("F1,F9,F17", "The columns to use, by name or by maturity."),
    "maturities": ("1m,9m,17m|FILE", "The columns' maturities or expiry dates, or a file of times to maturity."),
    "maturity_unit": ("days|weeks|months|years", "The unit of maturities that are bare numbers."),
    "step": ("1w", "The time between rows. A step longer than the file's keeps the last date of each step."),
    "week_ending": ("DAY", "The day on which weeks end, when thinning to weeks (default: Friday)."),
    "since": ("DATE", "The first date to use, like 1995, 1995-03 or 1995-03-31."),
    "until": ("DATE", "The last date to use."),
    "units": ("prices|percent|decimals", "What the numbers are."),
    "yields": ("zero|par|...", "The kind of yields: zero, par, annual-zero, annual-par or discount."),
    "missing": ("TEXT,...", "More marks of a gap, such as -999; 'nonpositive' means every value of 0 or less."),
    "dates": ("dmy|mdy|ymd", "The order of day, month and year in dates like 01/02/03."),
    "decimal": ("point|comma", "The decimal mark in numbers like 1,234."),
    "sheet": ("NAME", "A workbook's sheet, an archive's file, or a variable saved by R or MATLAB."),
    "header": ("ROW", "The number of the row with the headings, or 0 for none."),
    "cells": ("B3:H200", "The range of cells to read. B:H is whole columns, and 3:200 whole rows."),
    "date_column": ("NAME", "The column of dates, by its heading, letter or number."),
    "date_format": (
        "%d%m%Y",
        "The spelling of the dates, in strptime's codes; or excel, sas, stata or r for day numbers.",
    ),
}
_FILES = typer.Argument(metavar="FILE", help="Quotes as CSV, Excel, Parquet and more. Several are joined by date.")


class Reader(Protocol):
    def __call__(self, observes: str | None = None, *, quiet: bool = False, **changes: object) -> "Panel":
        """The panel, for a model that `observes` "futures" or "yields". Says what was understood.

        Among the `changes`, `by` is a function of the files and the flags that reads in place of `read_panel`.
        """


def reads_panel(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command FILE and the reading flags in place of its first parameter, which receives a Reader."""

    def run(files: list[str], **arguments: object) -> None:
        flags = {name: arguments.pop(name) for name in _FLAGS}

        def read(observes: str | None = None, *, quiet: bool = False, **changes: object) -> "Panel":
            from mcstudy.data.read import read_panel
            from mcstudy.data.summary import remarks

            by, source = changes.pop("by", read_panel), changes.pop("files", files)
            panel: Panel = by(source, observes=observes, **(flags | changes))  # type: ignore[operator]
            if not quiet:
                print(panel.describe(), *remarks(panel), sep="\nnote: ", file=sys.stderr)
            return panel

        command(read, **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = list(inspect.signature(command).parameters.values())[1:]
    parameters = [inspect.Parameter("files", keyword, annotation=Annotated[list[str], _FILES])]
    parameters += [parameter.replace(kind=keyword) for parameter in own]
    parameters.sort(key=lambda parameter: parameter.name != "fit")  # FIT FILE...
    for name, (example, meaning) in _FLAGS.items():
        option = typer.Option(f"--{name.replace('_', '-')}", metavar=example, help=meaning)
        parameters.append(inspect.Parameter(name, keyword, default=None, annotation=Annotated[str | None, option]))
    run.__doc__ = command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run
