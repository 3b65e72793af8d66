"""The colours, titles and legends that all figures share.

Whatever the user's Matplotlib style sets comes before our choices. No global setting is changed.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgba
from matplotlib.ticker import FixedLocator, LogLocator, NullFormatter, StrMethodFormatter

from experiments.figures.lettering import make_legible
from meanfield.scenario.scenario import SPECIES

OKABE_ITO = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # colour-blind readers tell them apart
INK = "#1a1a1a"
GREY = "#808080"
STROKES = {"prey": "-", "predators": "--", "either": ":"}  # so that colour is never the only sign
DASHES = ("--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
REGIME_COLOURS = {  # a regime has this colour in every figure; the stable ones are cool, and the cycling ones warm
    "steady": "#bfe3d0",
    "damped-cycles": "#c6e2f5",
    "neutral-cycles": "#f7f3b5",
    "limit-cycle": "#f8d9a0",
    "growing-cycles": "#efb08f",
    "chaos": "#e6bcd6",
    "predators-lost": "#dcdcdc",
    "both-lost": "#b3b3b3",
    "unbounded": "#c9c2ea",
    "undecided": "#ffffff",
}
POINTS_PER_INCH = 72
SHARED_LEGEND = "shared-legend"  # marks a legend that `layout.py` may merge with others


def is_default(setting: Any) -> bool:
    """Return whether the user's style leaves one of Matplotlib's settings as it was."""
    return bool(matplotlib.rcParams[setting] == matplotlib.rcParamsDefault[setting])


def current_palette() -> tuple[Any, ...]:
    """Return six colours: those of the user's style, repeated if it has fewer, or else Okabe and Ito's."""
    users_colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color")
    if not users_colours or is_default("axes.prop_cycle"):
        return OKABE_ITO
    return tuple(to_rgba(users_colours[index % len(users_colours)]) for index in range(len(OKABE_ITO)))


class _Palette(Sequence[Any]):
    """The colours of `current_palette`, looked up anew at every use."""

    def __getitem__(self, index: Any) -> Any:
        return current_palette()[index]

    def __len__(self) -> int:
        return len(OKABE_ITO)


class _SpeciesColours(Mapping[str, Any]):
    """The palette's first colour for "prey", its second for "predators", and ink for "either"."""

    def __getitem__(self, who: str) -> Any:
        prey, predators = current_palette()[:2]
        return {"prey": prey, "predators": predators, "either": INK}[who]

    def __iter__(self) -> Iterator[str]:
        return iter((*SPECIES, "either"))

    def __len__(self) -> int:
        return len(SPECIES) + 1


# Take a colour from these while drawing. One that is copied into a module's constant would not follow the style.
PALETTE = _Palette()
COLOURS = _SpeciesColours()


def label(ax: Axes, title: str, x: str, y: str, *, shared_legend: bool = False) -> None:
    """Finish a panel with its title, the labels of its axes, and a legend if anything drawn has a label.

    In a figure of several panels, all the legends that are `shared_legend` become one.
    """
    set_title(ax, title)
    make_legible(ax.set_xlabel(x))
    make_legible(ax.set_ylabel(y))
    if is_default("axes.spines.top") and is_default("axes.grid"):
        ax.spines[["top", "right"]].set_visible(False)
    _add_legend(ax)
    legend = ax.get_legend()
    if legend and shared_legend:
        legend.set_gid(SHARED_LEGEND)


def set_title(ax: Axes, title: str) -> None:
    """Give a panel its title, on the left. A long title wraps."""
    size = "medium" if is_default("axes.titlesize") else None
    make_legible(ax.set_title(title, loc="left", fontsize=size, wrap=True))


def _add_legend(ax: Axes) -> None:
    """Add a legend. If the figure's layout can make room, it goes beneath the panel, clear of the data."""
    _, entries = ax.get_legend_handles_labels()
    if not entries:
        return
    options: dict[str, Any] = {"columnspacing": 1, "handlelength": 1.8}
    if is_default("legend.fontsize"):
        options["fontsize"] = "small"
    figure = ax.get_figure(root=True)
    if figure and figure.get_layout_engine():
        panel_width = POINTS_PER_INCH * figure.get_figwidth() * ax.get_position().width
        options |= {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "borderaxespad": _depth_of_x_labels(ax),
            "frameon": False,
            "ncols": legend_columns(entries, panel_width),
        }
    for text in ax.legend(**options).get_texts():
        make_legible(text)


def legend_columns(entries: list[str], panel_width: float) -> int:
    """Return how many columns of legend entries fit in a width that is given in points."""
    font_size = 0.83 * matplotlib.rcParams["font.size"]  # Matplotlib's "small"
    letters = max(len(entry) for entry in entries)
    column_width = font_size * (0.55 * letters + 3)  # an average letter is 0.55 sizes wide, and a handle takes 3
    return max(int(panel_width / column_width), 1)


def _depth_of_x_labels(ax: Axes) -> float:
    """Return how far the x axis's ticks and label reach below the panel, in font sizes. Slanted names go deeper."""
    longest_slanted = 0  # letters
    if isinstance(ax.xaxis.get_major_locator(), FixedLocator):
        for tick in ax.xaxis.get_majorticklabels():
            if tick.get_rotation():
                first_line = tick.get_text().split("\n")[0]
                longest_slanted = max(longest_slanted, len(first_line))
    return 4.2 + 0.33 * longest_slanted


def log_scale(ax: Axes, axis_name: str, low: float, high: float) -> None:
    """Make the axis "x" or "y" logarithmic, with plain numbers if its range is too short for powers of ten."""
    ax.set(**{f"{axis_name}scale": "log"})
    if low > high / 100:
        axis = ax.xaxis if axis_name == "x" else ax.yaxis
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def in_per_cent(axis: Axis) -> None:
    """Label an axis of shares or probabilities in per cent. A tick outside 0 to 100% gets no label."""
    axis.set_major_formatter(lambda share, _: f"{100 * share:.6g}%" if -1e-9 < share < 1 + 1e-9 else "")


def headroom(ax: Axes, top: float) -> None:
    """Run the y axis from zero to just above `top`."""
    if not 0 < top < math.inf:  # a panel with nothing in it has no top
        top = 1.0
    ax.set_ylim(-0.02 * top, 1.05 * top)
