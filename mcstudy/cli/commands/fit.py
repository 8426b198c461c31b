import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from mcstudy.cli.options import modelling as m
from mcstudy.cli.options.reading import Reader, reads_panel


@reads_panel
def command(
    read: Reader,
    model: m.Model,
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
    starts: m.Starts = None,
    grid: Annotated[bool, Option("--grid", help="Start at the best of the bounds' quartiles.")] = False,
    max_steps: m.MaxSteps = None,
    prior: m.Prior = None,
    target: m.Targets = None,
    horizon: Annotated[int | None, Option(metavar="N", help="The steps to forecast; a year unless given.")] = None,
    bias_correction: Annotated[
        int, Option(metavar="N", help="Take the bias from free market dynamics, by simulating N panels.")
    ] = 0,
    seed: Annotated[int, Option(metavar="N", help="Of the bias correction.")] = 0,
    workers: Annotated[int, Option(metavar="N", help="For the bias correction; 0 runs in-process.")] = 0,
    against: Annotated[Path | None, Option(metavar="DIR", help="A saved fit, for a likelihood ratio.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Save the fit there, with its report.")] = None,
    json: m.Json = False,
) -> None:
    """Fit a model to a market panel by maximum likelihood."""
    import mcstudy
    from mcstudy.fits.reports import claimed
    from mcstudy.models.catalogue import find_model
    from mcstudy.report.fit import contents, tables

    found, other = find_model(model, factors, harmonics), mcstudy.load(against) if against else None
    if out:
        claimed("fit", out)
    fit = mcstudy.fit(
        read(found.observes),
        model,
        serial=serial,
        correlation=correlation,
        scale=scale,
        scheme=scheme,
        factors=factors,
        harmonics=harmonics,
        fixed=m.spelt_as(found, m.named("--fix", fix)),
        free=list(m.spelt_as(found, dict.fromkeys(free or ()))),
        bounds=m.spelt_as(found, m.named("--bound", bound, 2)),
        start=m.spelt_as(found, m.named("--start", start)),
        starts=starts,
        grid=grid,
        max_steps=max_steps,
        prior=m.prior_table(prior) if prior else None,
        targets=target,
        horizon=horizon,
        bias_correction=bias_correction,
        seed=seed,
        workers=workers,
    )

    printed = tables.as_json(fit)
    try:
        if other is not None:
            test = mcstudy.likelihood_ratio(fit, other)
            fit["likelihood_ratio"], printed["likelihood_ratio"] = test.rename_axis("test").to_xarray(), dict(test)
    finally:  # a refused test must not lose the fit
        m.show(printed if json else None, contents.headline_blocks(fit), tables.warnings_of(fit))
        if out:
            print(f"Wrote {mcstudy.write_report(fit, out, model)}", file=sys.stderr)
