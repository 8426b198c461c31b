"""A panel as a table that reads back as the same panel, with no flags."""

import warnings

import numpy as np
import pandas as pd

from mcstudy.data.curves.steps import spacing_of
from mcstudy.data.curves.zero_yields import zero_yields
from mcstudy.data.panel import Panel
from mcstudy.data.values.durations import written
from mcstudy.data.values.headings import Term, family, kind_in, market_of, read_terms
from mcstudy.data.values.units import infer_units


def to_frame(panel: Panel) -> pd.DataFrame:
    """The quotes, under their own headings where those say enough. Rolling maturities follow, in years."""
    if panel.zeros is not None:
        rates = panel.quotes.to_numpy() / (100 if panel.units == "percent" else 1)
        own = zero_yields(rates, panel.maturities, panel.converted_from)
        if (error := np.nanmax(np.abs(own - panel.zeros))) > 1e-12:
            warnings.warn(
                "these columns are part of a par curve. Zero yields bootstrapped from them alone differ from "
                f"those of the whole curve by up to {error * 1e4:.2g} basis points.",
                stacklevel=2,
            )
    rolling = panel.maturities.ndim == 2
    names = _names(panel)
    frame = panel.quotes.set_axis(names, axis=1)
    if rolling:
        years = pd.DataFrame(panel.maturities, frame.index, [f"{name} maturity (years)" for name in names])
        frame = pd.concat([frame, years], axis=1)
    dated = isinstance(frame.index, pd.DatetimeIndex)
    heading = "date" if dated else "row"
    filled = panel.quotes.notna().any(axis=1).to_numpy()
    spacing = spacing_of(frame.index.to_numpy().astype("datetime64[D]"), filled) if dated else None
    if not spacing or spacing.step != panel.step:
        heading += f" (step {written(panel.step, 252)})"
    if infer_units(panel.quotes, read_terms(names), " ".join(names).lower(), None)[0] != panel.units:
        heading += f" ({panel.units})"
    return frame.rename_axis(heading)


def _names(panel: Panel) -> list[str]:
    names = [str(name) for name in panel.quotes.columns]
    terms = read_terms(names)
    safe = all(name[:1].isalnum() and name.isprintable() for name in names)  # No formulas in a spreadsheet.
    safe = safe and len({family(market) for market in map(market_of, names, terms) if market is not None}) < 2
    if panel.maturities.ndim == 2:
        stitched = all(term.years is not None for term in terms)
        return names if safe and stitched else [f"F{rank}" for rank in range(1, len(names) + 1)]
    if len(names) == 1 and not terms[0]:
        terms = [Term(0.0)]
    kind = None if panel.zeros is None else panel.converted_from
    said = {term.kind or kind_in(name) for name, term in zip(names, terms, strict=True)} - {None}
    same_kind = said - {"prices" if panel.units == "prices" else "zero"} == {kind} - {None}
    if safe and same_kind and [term.years for term in terms] == panel.maturities.tolist():
        return names
    return [f"{written(years)} {kind or ''}".strip() for years in panel.maturities]
