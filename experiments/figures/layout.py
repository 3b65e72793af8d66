"""From panels to a figure of a given width, in the user's words and style, and from that to a file."""

import math
import string
from collections.abc import Callable, Sequence
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import to_hex, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from experiments.common.formatting import named
from experiments.figures.lettering import letter
from experiments.figures.style import PALETTE, is_default, log_scale

POINTS = 8  # the size of the text at any width, unless the user's style has another
_EXPORTING: dict[Any, Any] = {
    "pdf.fonttype": 42,  # journals ask for TrueType
    "svg.hashsalt": "attofox",
    "agg.path.chunksize": 10_000,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}


def _recolour(ax: Axes) -> None:
    """A style with colours of its own has them in the place of ours."""
    own = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", PALETTE)
    swap = {ours.lower(): own[place % len(own)] for place, ours in enumerate(PALETTE)}
    for artist in ax.findobj(lambda each: isinstance(each, Line2D | Collection | Patch)):
        for part in (
            ("color", "markerfacecolor", "markeredgecolor")
            if isinstance(artist, Line2D)
            else ("facecolor", "edgecolor")
        ):
            now = getattr(artist, f"get_{part}")()
            now = now[0] if isinstance(now, np.ndarray) and now.shape == (1, 4) else now
            if np.ndim(now) < 2 and np.size(now) and to_hex(now) in swap:
                artist.set(**{part: to_rgba(swap[to_hex(now)], to_rgba(now)[3])})


def _logarithmic(ax: Axes, name: str) -> None:
    """From the least positive value, since counts and risks may be zero. Images and named ticks stay as they are."""
    axis = getattr(ax, f"{name}axis")
    values = np.concatenate(
        [
            np.empty(0),
            *(
                np.asarray(line.get_xydata())[:, "xy".index(name)]
                for line in ax.lines
                if line.get_transform() == ax.transData
            ),
        ]
    )
    if not ax.images and axis.get_scale() != "log" and not axis.units and len(values := values[values > 0]):
        for artist in (*ax.lines, *ax.texts):  # a mark at zero lies infinitely far down
            artist.set(in_layout=False, clip_on=True)
        low, high = values.min(), max(axis.get_view_interval()[1], values.max())
        ax.set(**{f"{name}lim": (0.8 * low, 1.2 * high)})
        log_scale(ax, name, low, high)


def draw(ax: Axes, panel: Callable[[Axes], object], log: str = "", mark: str = "") -> None:
    """Draw one panel. Users' text is never read as mathematics."""
    panel(ax)
    for name in log:
        _logarithmic(ax, name)
    if not is_default("axes.prop_cycle"):
        _recolour(ax)
    legend, title = ax.get_legend(), ax._left_title  # type: ignore[attr-defined]
    for text in (title, ax.xaxis.label, ax.yaxis.label, *(legend.get_texts() if legend else ())):
        text.set_text(named(text.get_text()))
        letter(text)
    for text in ax.texts:
        letter(text)
    title.set(text=mark + title.get_text(), wrap=True)


def compose(figure: Figure, panels: Sequence[Callable[[Axes], object]], width: float | None, log: str) -> Figure:
    """Lay panels out in lettered rows, `width` millimetres across."""
    width = width or (180 if len(panels) > 1 else 120)
    columns = min(len(panels), max(int(width // 80), 1))
    rows, size = (
        math.ceil(len(panels) / columns),
        POINTS if is_default("font.size") else matplotlib.rcParams["font.size"],
    )
    figure.set_size_inches(width / 25.4, rows * (0.55 * width / columns / 25.4 + size / 8))
    figure.set_layout_engine("constrained")
    with matplotlib.rc_context({"font.size": size}):
        for index, panel in enumerate(panels):
            place = index + 1, rows * columns if index + 1 == len(panels) else index + 1  # the last fills its row
            draw(
                figure.add_subplot(rows, columns, place),
                panel,
                log,
                f"({string.ascii_lowercase[index]}) " * (len(panels) > 1),
            )
        for ax in figure.axes if is_default("xtick.labelsize") else ():
            ax.tick_params(which="both", labelsize=0.9 * size)  # ticks are made later, outside this block
    return figure


def export(figure: Figure, file: IO[bytes], kind: str, dpi: float = 300) -> None:
    """The first export settles the layout. Left to Matplotlib, each would draw the figure twice."""
    extras: dict[str, Any] = {
        "pdf": {"metadata": {"CreationDate": None}},
        "svg": {"metadata": {"Date": None}},
        "png": {"pil_kwargs": {"compress_level": 3}},
    }
    with matplotlib.rc_context(_EXPORTING):
        if layout := figure.get_layout_engine():
            figure.set_dpi(dpi)
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(file, format=kind, dpi=dpi if is_default("savefig.dpi") else None, **extras[kind])
