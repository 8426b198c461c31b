import functools
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from mcstudy.cli.options import modelling as m
from mcstudy.cli.options.reading import Reader, reads_panel
from mcstudy.cli.options.using import OwnModel, SavedFit


@reads_panel
def command(
    read: Reader,
    fit: SavedFit,
    revise: Annotated[bool, Option("--revise", help="Take the new quotes where the fit's differ.")] = False,
    model: OwnModel = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Save the fit there, with its report.")] = None,
) -> None:
    """Filter new dates at a saved fit's estimates."""
    import mcstudy
    from mcstudy.fits.reports import claimed
    from mcstudy.fits.using.fitted import opened
    from mcstudy.fits.using.following import read_following
    from mcstudy.report.fit.uses import update_blocks

    saved = opened(fit)
    if out:
        claimed("fit", out)
    updated = mcstudy.update(saved, read(by=functools.partial(read_following, saved)), revise=revise, model=model)
    m.show(None, update_blocks(updated), ())
    if out:
        print(f"Wrote {mcstudy.write_report(updated, out, model)}", file=sys.stderr)
    else:
        print(f"note: {fit} is unchanged. --out saves the updated fit.", file=sys.stderr)
