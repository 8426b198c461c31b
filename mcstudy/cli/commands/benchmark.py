from typing import Annotated

from typer import Option


def command(
    workers: Annotated[int | None, Option(metavar="N", help="CPU workers: one a core unless given.")] = None,
) -> None:
    """Time this machine's CPU and any GPU, and compare their fits."""
    import mcstudy
    from mcstudy.report.speeds import speed_blocks
    from mcstudy.report.terminal import print_blocks

    print_blocks(speed_blocks(mcstudy.benchmark(workers=workers)))
