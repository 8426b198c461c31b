import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from mcstudy.cli.options import modelling as m
from mcstudy.cli.options import using as u


def command(
    fit: u.SavedFit,
    maturities: u.Maturities = None,
    given: Annotated[str, Option(metavar="filtered|smoothed", help="The quotes so far, or all.")] = "filtered",
    standard_errors: Annotated[str, Option(metavar="hessian|sandwich", help="For the bands.")] = "hessian",
    model: u.OwnModel = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write a page, the plot and every date there.")] = None,
    json: m.Json = False,
) -> None:
    """Split a fit's yields or futures prices into expectations and risk premia."""
    import mcstudy
    from mcstudy.fits.reports import claimed, write_premia
    from mcstudy.report.fit.premia import latest_table

    if out:
        claimed("premia", out)
    premia = mcstudy.premia(fit, maturities, given=given, standard_errors=standard_errors, model=model)
    table = latest_table(premia)
    m.show({"premia": table.frame.reset_index().to_dict("records")} if json else None, [table], [])
    if out:
        print(f"Wrote {write_premia(premia, out)}", file=sys.stderr)
