from typing import Annotated

from typer import Option

from mcstudy.cli.options import modelling as m
from mcstudy.cli.options import using as u


def command(
    fit: u.SavedFit,
    maturities: u.Maturities = None,
    given: Annotated[str, Option(metavar="filtered|smoothed", help="The quotes so far, or all.")] = "filtered",
    horizon: Annotated[str | None, Option(metavar="1y", help="Forecast this far, in steps or time.")] = None,
    model: u.OwnModel = None,
    out: u.OutFile = None,
) -> None:
    """Give a saved fit's curve at any maturities."""
    import mcstudy
    from mcstudy.report.fit.uses import curve_frame, curve_table

    curve = mcstudy.curve(fit, maturities, given=given, horizon=horizon, model=model)
    m.show(None, [curve_table(curve)], ())
    u.write(out, curve.to_dataset(), lambda: curve_frame(curve))
