from typing import Annotated

from typer import Option

from mcstudy.cli.options import modelling as m
from mcstudy.cli.options import using as u


def command(
    fit: u.SavedFit,
    horizon: Annotated[str, Option(metavar="1y", help="How far to go, in steps or time.")] = "1y",
    paths: Annotated[int, Option(metavar="N", help="How many to draw.")] = 1000,
    measure: Annotated[
        str, Option(metavar="market|risk-neutral", help="For scenarios, or for prices.")
    ] = "market",
    maturities: u.Maturities = None,
    step: Annotated[
        str | None, Option(metavar="1m", help="Between the dates kept; the fit's unless given.")
    ] = None,
    draw_start: Annotated[
        bool, Option("--draw-start", help="Draw today's factors from the filter's law.")
    ] = False,
    seed: u.Seed = 0,
    model: u.OwnModel = None,
    out: u.OutFile = None,
) -> None:
    """Simulate factors, spot and curves from a saved fit."""
    import mcstudy
    from mcstudy.report.fit.uses import paths_frame, paths_table

    drawn = mcstudy.simulate_paths(
        fit,
        horizon,
        paths=paths,
        measure=measure,
        maturities=maturities,
        step=step,
        draw_start=draw_start,
        seed=seed,
        model=model,
    )
    m.show(None, [paths_table(drawn)], ())
    u.write(out, drawn, lambda: paths_frame(drawn))
