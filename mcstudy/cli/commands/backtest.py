import sys
from typing import Annotated

from typer import Option

from mcstudy.cli.options import modelling as m
from mcstudy.cli.options.reading import Reader, reads_panel
from mcstudy.cli.options.running import Out


@reads_panel
def command(
    read: Reader,
    model: Annotated[
        list[str],
        Option(metavar="NAME", help="With options of its own if quoted: 'afns serial=ar1'. May be repeated."),
    ],
    window: Annotated[str, Option(metavar="10y", help="The first window's length, in steps or time.")],
    growing: Annotated[bool, Option("--growing", help="Keep the first date in every window.")] = False,
    every: Annotated[str | None, Option(metavar="3m", help="Between refits; a month unless given.")] = None,
    horizons: Annotated[
        str | None, Option(metavar="1,6m", help="In steps or time; a step, 1m, 3m, 6m and 1y unless given.")
    ] = None,
    level: Annotated[float, Option(metavar="P", help="The bands' probability.")] = 0.95,
    serial: m.Serial = "none",
    correlation: m.Correlation = "none",
    scale: m.Scale = "common",
    scheme: m.Scheme = "exact",
    factors: m.Factors = None,
    harmonics: m.Harmonics = 0,
    fix: m.Fix = None,
    free: m.Free = None,
    bound: m.Bound = None,
    start: m.Start = None,
    starts: Annotated[int | None, Option(metavar="N", help="Searches in each window; 8 for most models.")] = None,
    max_steps: m.MaxSteps = None,
    prior: m.Prior = None,
    out: Out = None,
    json: m.Json = False,
) -> None:
    """Refit on moving windows, and judge the forecasts."""
    import mcstudy
    from mcstudy.fits.backtests.entrants import entrants_of
    from mcstudy.fits.reports import claimed
    from mcstudy.fits.request import default_out
    from mcstudy.models.catalogue import find_model
    from mcstudy.report.backtest import contents

    found = [find_model(entrant.model) for entrant in entrants_of(model, {}).values()]
    panel = read(found[0].observes)
    out = claimed("backtest", out or default_out("backtest", panel, "-".join(one.name for one in found))).path
    backtest = mcstudy.backtest(
        panel,
        model,
        window=window,
        growing=growing,
        every=every,
        horizons=horizons,
        level=level,
        serial=serial,
        correlation=correlation,
        scale=scale,
        scheme=scheme,
        factors=factors,
        harmonics=harmonics,
        fixed=m.spelt_as(found[0], m.named("--fix", fix)),
        free=list(m.spelt_as(found[0], dict.fromkeys(free or ()))),
        bounds=m.spelt_as(found[0], m.named("--bound", bound, 2)),
        start=m.spelt_as(found[0], m.named("--start", start)),
        starts=starts,
        max_steps=max_steps,
        prior=m.prior_table(prior) if prior else None,
    )
    printed = contents.as_json(backtest) if json else None
    m.show(printed, contents.headline_blocks(backtest), contents.warnings_of(backtest))
    print(f"Wrote {mcstudy.write_report(backtest, out)}", file=sys.stderr)
