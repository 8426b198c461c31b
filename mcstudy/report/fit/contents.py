"""The order of a fit's report."""

import xarray as xr

from mcstudy.report.blocks import Block, Heading, Page, Table, Text
from mcstudy.report.fit import tables


def correction_blocks(fit: xr.Dataset) -> list[Block]:
    if "ml_bias" not in fit:
        return []
    headings = {"ml_estimate": "at the maximum", "ml_bias": "bias", "ml_bias_mcse": "its Monte Carlo error"}
    headings["estimate"] = "corrected"
    frame, share = fit[list(headings)].to_dataframe().dropna().rename(columns=headings), fit.attrs["bias_share"]
    note = (
        f"From {fit.attrs['bias_correction']:,} simulated panels. The estimates, and all that follows from them, "
        "are corrected; the log-likelihood and the standard errors are those of the maximum."
    )
    if share < 1:
        note += f" Only {share:.0%} of the bias is removed, to keep the factors stationary and within any bounds."
    return [Table("bias-correction", "The market dynamics, corrected for bias", frame, note)]


def headline_blocks(fit: xr.Dataset) -> list[Block]:
    test = [tables.test_block(fit.likelihood_ratio.to_series())] if "likelihood_ratio" in fit else []
    return [
        *tables.summary_blocks(fit),
        *correction_blocks(fit),
        *test,
        *tables.share_blocks(fit),
        *tables.residual_blocks(fit),
        *tables.curve_blocks(fit),
    ]


def page(fit: xr.Dataset) -> Page:
    from mcstudy.report.fit.figures import fit_figures

    warnings = [Text(text, warning=True) for text in tables.warnings_of(fit)]
    blocks = [Text(fit.attrs["data"]), *warnings, *headline_blocks(fit), Heading("Figures"), *fit_figures(fit)]
    return Page(f"Fit of {fit.attrs['model']}", blocks)
