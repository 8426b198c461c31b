"""Panels with gaps or rolling maturities as whole curves at fixed maturities."""

from typing import NamedTuple, cast

import numpy as np

from mcstudy.arrays import Floats, HostOrDevice, IndicesAnywhere, Mask

_SHORT_GAP = 5  # dates from the nearest quote in the column


def has_gaps(panels: Floats) -> Mask:
    """For each of `panels` (panel, date, contract). A product with itself is NumPy's quickest pass over one."""
    cells = panels.reshape(len(panels), -1)
    with np.errstate(all="ignore"):
        return np.asarray(np.isnan(np.vecdot(cells, cells)))


class Regular(NamedTuple):
    """How to make them. Its arrays, and the panels that it is given, may be NumPy's or JAX's.

    Where maturities roll, a curve's cell lies `weights` of the way between two `columns`, by (date, contract).
    `dates` numbers the dates if there are gaps to fill.
    """

    maturities: HostOrDevice
    columns: tuple[IndicesAnywhere, IndicesAnywhere] | None = None
    weights: HostOrDevice | None = None
    dates: IndicesAnywhere | None = None

    @classmethod
    def of(cls, panels: Floats, maturities: Floats) -> "Regular":
        """For `panels` (panel, date, contract), whose maturities are (contract,) or (date, contract)."""
        gaps = bool(has_gaps(panels).any())
        dates = np.arange(panels.shape[1]) if gaps else None
        if maturities.ndim == 1:
            return cls(maturities, dates=dates)
        quoted = np.isfinite(maturities) & (np.isfinite(panels).any(0) if gaps else True)
        counts = quoted.sum(1)[:, None]
        count = int(np.median(counts[counts > 0])) if counts.any() else 1
        fixed = np.quantile(maturities[quoted] if counts.any() else 1.0, (np.arange(count) + 0.5) / count)
        order = np.where(quoted, maturities, np.inf).argsort(1)
        ordered, last = np.take_along_axis(np.where(quoted, maturities, 0), order, 1), np.maximum(counts - 1, 0)
        passed = (quoted[:, None] & (maturities[:, None] <= fixed[:, None])).sum(2)
        ends = np.clip(passed - 1, 0, last), np.minimum(passed, last)
        below, above = (np.take_along_axis(ordered, end, 1) for end in ends)
        weights = np.where(above > below, (fixed - below) / np.where(above > below, above - below, 1), 0)
        return cls(
            fixed, (np.take_along_axis(order, ends[0], 1), np.take_along_axis(order, ends[1], 1)), weights, dates
        )

    def curves(self, panels: HostOrDevice) -> tuple[Floats, Floats]:
        """The curves, and their maturities."""
        xp = panels.__array_namespace__()
        if self.columns is not None and self.weights is not None:
            below, above = (xp.take_along_axis(panels, columns[None], 2) for columns in self.columns)
            panels = below + self.weights * (above - below)
        if self.dates is not None:
            # A maturity that was not yet issued, or lapsed for years, follows its neighbours and not its own past.
            order = xp.argsort(self.maturities)
            over_time, away = _bridged(panels, self.dates)
            across = _bridged(panels[..., order].mT, xp.asarray(self.maturities)[order])[0].mT[
                ..., xp.argsort(order)
            ]
            panels = xp.where((away > _SHORT_GAP) & xp.isfinite(panels).any(2, keepdims=True), across, over_time)
        return cast(Floats, panels), cast(Floats, self.maturities)


def _bridged(panels: HostOrDevice, places: HostOrDevice | IndicesAnywhere) -> tuple[Floats, Floats]:
    """Each gap along axis 1 on the line between the quotes on either side, and the cells to the nearer."""
    xp, count = panels.__array_namespace__(), len(places)
    seen, cells = xp.isfinite(panels), xp.arange(count)[:, None]
    before = xp.maximum.accumulate(xp.where(seen, cells, -1), axis=1)
    after = xp.minimum.accumulate(xp.where(seen, cells, count)[:, ::-1], axis=1)[:, ::-1]
    away = xp.minimum(xp.where(before < 0, count, cells - before), xp.where(after == count, count, after - cells))
    before, after = xp.where(before < 0, after, before) % count, xp.where(after == count, before, after) % count
    early, late = (xp.take_along_axis(xp.where(seen, panels, 0), end, 1) for end in (before, after))
    start, width = places[before], places[after] - places[before]
    return early + (late - early) * (places[:, None] - start) / xp.where(width > 0, width, 1), away
