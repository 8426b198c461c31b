"""Figures for print, made without pyplot and without changing any setting of matplotlib's.

    drawing, axes = style.panels(3, columns=3)
    axes[0].plot(x, y, label=name, **style.series(0))
    style.legend(drawing)

Every text in a figure is drawn as it is written, never as mathtext or TeX: use Unicode for symbols.
"""

import contextlib
import io
import math
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter
from PIL import Image

from mcstudy.report.cells import plain

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "os^Dv<>P"
INK, GREY = "#222222", "#777777"
WIDTH = 7.0  # inches: the text of a journal's page
DPI = 150

_SETTINGS: dict[Any, Any] = {
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "text.usetex": False,
    "axes.titlesize": 8.5,
    "axes.titley": 1.0,  # a fixed place spares measuring every tick label
    "axes.labelsize": 8,
    "axes.linewidth": 0.6,
    "axes.edgecolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.prop_cycle": matplotlib.cycler(color=PALETTE),
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.bbox": None,
    "svg.hashsalt": "mcstudy",
}


@contextlib.contextmanager
def _settings() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def panels(
    count: int = 1, columns: int = 1, *, width: float = WIDTH, height: float = 2.2, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and a flat list of axes. `height` is that of a row, in inches; `sharing` is `sharex`, `sharey`."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    with _settings():
        drawing = Figure(figsize=(width, height * rows + 0.4), dpi=DPI, layout="constrained", facecolor="white")
        FigureCanvasAgg(drawing)
        axes = list(drawing.subplots(rows, columns, squeeze=False, **sharing).flat)
    for at in range(count, len(axes)):
        axes[at].remove()
        axes[at - columns].tick_params(labelbottom=True)
    for panel in axes[:count]:
        panel.tick_params(which="both", labelsize=7, width=0.6, pad=2)
        panel.tick_params(length=2.5)
    return drawing, axes[:count]


def series(index: int) -> dict[str, Any]:
    """A colour and a marker together, so that series also differ in grey print."""
    return {"color": colour(index), "marker": MARKERS[index % len(MARKERS)], "markersize": 3, "linewidth": 1.0}


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def legend(drawing: Figure, entries: dict[str, Any] | None = None) -> None:
    """One legend above the panels: of `entries`, from label to artist, or else of every labelled artist."""
    if entries is None:
        entries = {}
        for panel in drawing.axes:
            handles, labels = panel.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
    if entries:
        columns = max(1, min(len(entries), int(drawing.get_figwidth() * 14) // (8 + max(map(len, entries)))))
        with _settings():
            made = drawing.legend(
                entries.values(), [" "] * len(entries), loc="outside upper center", ncols=columns
            )
        for text, name in zip(made.get_texts(), entries, strict=True):
            text.set_text(name)  # afterwards, since matplotlib hides labels that start with an underscore


def render(drawing: Figure, kind: str = "png") -> bytes:
    """The same bytes for the same figure, as "png" or "pdf". A figure is finished once it has been rendered."""
    made = vars(drawing).setdefault("_rendered", {})
    if "png" not in made:
        with _settings():
            made["png"] = _png(drawing)
    if kind not in made:
        buffer = io.BytesIO()
        with _settings():
            drawing.savefig(buffer, format=kind, dpi=2 * DPI, metadata={"CreationDate": None})
        made[kind] = buffer.getvalue()
    return made[kind]


def _png(drawing: Figure) -> bytes:
    _settle_text(drawing)
    drawing.set_dpi(DPI)
    canvas = FigureCanvasAgg(drawing)
    canvas.draw()
    drawing.set_layout_engine(None)  # the layout is settled; with any engine, saving would draw twice
    image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")
    buffer = io.BytesIO()
    image.save(buffer, "png", dpi=(DPI, DPI))
    return buffer.getvalue()


class _PlainLog(LogFormatter):
    """Labels the ticks that matplotlib would, without its mathtext."""

    def __call__(self, value: float, place: int | None = None) -> str:
        return f"{value:g}" if super().__call__(value, place) else ""


def _settle_text(drawing: Figure) -> None:
    """Titles and axes that were set outside `_settings` join the style, and all text stays literal."""
    for panel in drawing.axes:
        panel.title.set_fontsize(_SETTINGS["axes.titlesize"])
        if isinstance(panel.xaxis.get_major_locator(), AutoDateLocator):  # which knows nothing of a panel's width
            inches = panel.get_position().width * drawing.get_figwidth()
            panel.xaxis.set_major_locator(dates := AutoDateLocator(minticks=2, maxticks=int(2 + 1.6 * inches)))
            panel.xaxis.set_major_formatter(ConciseDateFormatter(dates))
        for axis in (panel.xaxis, panel.yaxis):
            if isinstance(axis.get_major_formatter(), LogFormatter):
                axis.set_major_formatter(_PlainLog())
            if isinstance(axis.get_minor_formatter(), LogFormatter):
                axis.set_minor_formatter(_PlainLog())
    for text in drawing.findobj(Text):
        text.set_parse_math(False)
        text.set_text("\n".join(plain(line) for line in text.get_text().split("\n")))
