"""What `benchmark` found, in the terms of a choice of device."""

import pandas as pd

from mcstudy.report.blocks import Block, Table, Text

_PANELS = (
    "paper: two factors on 500 dates of three contracts. rolling: three factors and AR(1) errors on 700 dates of "
    "ten rolling contracts. A fit includes simulating its panel, and its standard errors."
)


def speed_blocks(speeds: pd.DataFrame) -> list[Block]:
    cores, gpus = speeds.attrs["cores"], speeds.drop("CPU", level="device")
    shown = pd.DataFrame({"fits a second": speeds.fits_a_second.round(1)})
    shown["on the host, %"], shown["at a maximum, %"] = (
        (100 * speeds[["host_share", "at_maximum"]]).round(1).T.values
    )
    title = f"The speed of a study, with the CPU's on {cores} core{'s' * (cores > 1)}"
    blocks: list[Block] = [Table("speeds", title, shown, _PANELS)]
    for (device, panel), found in gpus.iterrows():
        ratio = found.fits_a_second / speeds.fits_a_second["CPU", panel]
        verdict = (
            "Every fit agrees with" if found.agreeing == 1 else f"{1 - found.agreeing:.1%} of fits differ from"
        )
        said = f"{device}, {panel}: {ratio:.3g} times the CPU's speed. {verdict} the CPU's."
        blocks.append(Text(said, found.agreeing < 1))
    return [*blocks, Text(f"No GPU was timed. {speeds.attrs['no_gpu']}")] if gpus.empty else blocks
