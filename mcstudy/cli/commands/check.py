import sys
from typing import Annotated

from typer import Option

from mcstudy.cli.options import modelling as m
from mcstudy.cli.options.reading import Reader, reads_panel
from mcstudy.cli.options.running import Device, Out, Scheduler, Workers


@reads_panel
def command(
    read: Reader,
    model: m.Model,
    replications: Annotated[int | None, Option(metavar="N", help="Simulated panels; 999 unless given.")] = None,
    seed: Annotated[int, Option(metavar="N", help="The seed of the simulated panels.")] = 0,
    bootstrap: Annotated[
        str, Option(metavar="rough|gaussian", help="Their shocks: the market's own, or normal ones.")
    ] = "rough",
    scale: Annotated[
        str | None, Option(metavar="S", help="Keep the errors' scales, as for fit; chosen unless given.")
    ] = None,
    scheme: m.Scheme = "exact",
    factors: m.Factors = None,
    harmonics: m.Harmonics = 0,
    fix: m.Fix = None,
    bound: m.Bound = None,
    starts: m.Starts = None,
    target: m.Targets = None,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    device: Device = "cpu",
    json: m.Json = False,
) -> None:
    """Find how far a fit on a market panel can be trusted."""
    import mcstudy
    from mcstudy.fits.check import REPLICATIONS, UNCHOSEN
    from mcstudy.fits.reports import claimed
    from mcstudy.fits.request import default_out
    from mcstudy.models.catalogue import find_model
    from mcstudy.report.check import contents
    from mcstudy.report.check.findings import warnings_of

    found = find_model(model, factors, harmonics)
    fixed, bounds = m.spelt_as(found, m.named("--fix", fix)), m.spelt_as(found, m.named("--bound", bound, 2))
    panel = read(found.observes)
    out = claimed("check", out or default_out("check", panel, found.name)).path
    check = mcstudy.check(
        panel,
        model,
        out,
        replications=REPLICATIONS if replications is None else replications,
        seed=seed,
        bootstrap=bootstrap,
        scale=UNCHOSEN if scale is None else scale,
        scheme=scheme,
        factors=factors,
        harmonics=harmonics,
        fixed=fixed,
        bounds=bounds,
        starts=starts,
        targets=target,
        workers=workers,
        scheduler=scheduler,
        device=device,
    )
    printed = contents.as_json(check) if json else None
    m.show(printed, contents.headline_blocks(check), warnings_of(check) if json else ())
    print(f"Wrote {mcstudy.write_report(check, out)}", file=sys.stderr)
