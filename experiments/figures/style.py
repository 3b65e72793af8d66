"""The look that all figures share. It changes none of Matplotlib's global settings."""

import math
import string
from collections.abc import Callable, Sequence
from typing import IO, Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from experiments.figures.lettering import letter

# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK, GREY = "#1a1a1a", "#808080"
COLOURS = {"prey": PALETTE[0], "predators": PALETTE[1], "either": INK}
STROKES = {"prey": "-", "predators": "--", "either": ":"}  # so that colour is never the only sign
DASHES = ("--", ":", "-.")


def compose(figure: Figure, panels: Sequence[Callable[[Axes], object]]) -> Figure:
    """Lay panels out in lettered rows."""
    columns = 3 if len(panels) in (3, 5, 6, 7, 9) else min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    figure.set_size_inches({1: 6.4, 2: 10, 3: 13 if rows < 3 else 17}[columns], 3.5 * rows + 0.5)
    figure.set_layout_engine("constrained")
    for index, draw in enumerate(panels):
        ax = figure.add_subplot(rows, columns, index + 1)
        draw(ax)
        if len(panels) > 1:
            ax.set_title(f"({string.ascii_lowercase[index]}) {ax.get_title('left')}", loc="left", fontsize=11)
    return figure


def label(ax: Axes, title: str, x: str, y: str, **legend: Any) -> None:
    """Finish a panel. Users' text is never read as mathematics."""
    ax.set_title(title, loc="left", fontsize=11, parse_math=False)
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        look = {"fontsize": 8, "framealpha": 0.85, "edgecolor": "none", "columnspacing": 1, "handlelength": 1.6}
        ax.legend(**look | legend)
    shown = ax.get_legend()
    for text in (ax._left_title, ax.xaxis.label, ax.yaxis.label, *ax.texts, *(shown.get_texts() if shown else ())):  # type: ignore[attr-defined]
        letter(text)


def log_scale(ax: Axes, axis_name: str, low: float, high: float) -> None:
    """Make the axis `x` or `y` logarithmic, with plain numbers if its range is too short for powers of ten."""
    ax.set(**{f"{axis_name}scale": "log"})
    if low > high / 100:
        axis = getattr(ax, f"{axis_name}axis")
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def headroom(ax: Axes, top: float, share: float = 0.25) -> None:
    """Run the y axis from zero, with space for a legend above `top`."""
    top = top if 0 < top < math.inf else 1.0  # a panel with nothing in it has no top
    ax.set_ylim(-0.02 * top, top * (1 + share))


def export(figure: Figure, file: IO[bytes], kind: str) -> None:
    with matplotlib.rc_context({"pdf.fonttype": 42, "agg.path.chunksize": 10_000}):  # journals ask for TrueType
        figure.savefig(file, format=kind, dpi=200, metadata={"CreationDate": None} if kind == "pdf" else None)
    figure.set_layout_engine("none")  # the layout is settled, and a second export need not redo it
