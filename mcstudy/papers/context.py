"""What an experiment is given to work with."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the experiments inside the package; in a checkout they stand beside it.
EXPERIMENTS_FOLDER = next(path for root in (_PACKAGE, _PACKAGE.parent) if (path := root / "experiments").is_dir())


@dataclass(frozen=True)
class Context:
    """`out` exists, `data` holds the `--data` files, and `running` the options for `run_study`."""

    out: Path
    data: tuple[Path, ...] = ()
    running: dict[str, Any] = field(default_factory=dict)

    def study(self, name: str, folder: str = "") -> "xr.Dataset":
        """Run or resume `experiments/NAME.toml` in `out`, or in a `folder` of it, and return its estimates."""
        from mcstudy.study.run import run_study

        return run_study(EXPERIMENTS_FOLDER / f"{name}.toml", self.out / folder, report=False, **self.running)
