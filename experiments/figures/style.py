"""The look that all figures share. It changes none of Matplotlib's global settings."""

import math
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, LogLocator, NullFormatter, StrMethodFormatter

from experiments.common.formatting import named

# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK, GREY = "#1a1a1a", "#808080"
COLOURS = {"prey": PALETTE[0], "predators": PALETTE[1], "either": INK}
STROKES = {"prey": "-", "predators": "--", "either": ":"}  # so that colour is never the only sign
DASHES = ("--", ":", "-.")


def label(ax: Axes, title: str, x: str, y: str) -> None:
    """Finish a panel. Where a layout makes room, its legend goes beneath it, clear of the data."""
    ax.set_title(title, loc="left", fontsize="medium" if is_default("axes.titlesize") else None)
    ax.set(xlabel=x, ylabel=y)
    if is_default("axes.spines.top") and is_default("axes.grid"):
        ax.spines[["top", "right"]].set_visible(False)
    if not (texts := ax.get_legend_handles_labels()[1]):
        return
    look: dict[str, Any] = {"columnspacing": 1, "handlelength": 1.8} | (
        {"fontsize": "small"} if is_default("legend.fontsize") else {}
    )
    if (figure := ax.get_figure(root=True)) and figure.get_layout_engine():
        size = 0.83 * matplotlib.rcParams["font.size"]
        room = (
            72
            * figure.get_figwidth()
            * ax.get_position().width
            / (size * (0.55 * max(len(named(text)) for text in texts) + 3))
        )
        ticks = ax.xaxis.get_majorticklabels() if isinstance(ax.xaxis.get_major_locator(), FixedLocator) else []
        slanted = max((len(tick.get_text().split("\n")[0]) for tick in ticks if tick.get_rotation()), default=0)
        look |= {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "borderaxespad": 4.2 + 0.33 * slanted,
            "frameon": False,
            "ncols": max(int(room), 1),
        }
    ax.legend(**look)


def is_default(setting: Any) -> bool:
    """Whether the user's style leaves a setting of Matplotlib's as it was."""
    return bool(matplotlib.rcParams[setting] == matplotlib.rcParamsDefault[setting])


def log_scale(ax: Axes, axis_name: str, low: float, high: float) -> None:
    """Make the axis `x` or `y` logarithmic, with plain numbers if its range is too short for powers of ten."""
    ax.set(**{f"{axis_name}scale": "log"})
    if low > high / 100:
        axis = getattr(ax, f"{axis_name}axis")
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def headroom(ax: Axes, top: float) -> None:
    """Run the y axis from zero to just above `top`."""
    top = top if 0 < top < math.inf else 1.0  # a panel with nothing in it has no top
    ax.set_ylim(-0.02 * top, 1.05 * top)
