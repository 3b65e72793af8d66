"""From panels to a figure of a given width, and from that figure to a file.

A panel is a function that draws on the axes that it is given.
"""

import math
import string
import textwrap
from collections.abc import Callable, Sequence
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.figures.lettering import make_legible
from experiments.figures.style import POINTS_PER_INCH, SHARED_LEGEND, is_default, legend_columns, log_scale, set_title

Panel = Callable[[Axes], object]

FONT_SIZE = 8  # points, at any width, unless the user's style has another size
MM_PER_INCH = 25.4
WIDTH_OF_ONE_PANEL = 120  # millimetres, by default
WIDTH_OF_SEVERAL_PANELS = 180
NARROWEST_COLUMN = 80  # millimetres
PANEL_SHAPE = 0.55  # a panel's height over its width, without its text
_LINES_OF_A_LEGEND = 5  # of the room that a row of panels has for text
_BOLD_LETTER_WIDTH = 0.62  # on average, in font sizes

_EXPORT_SETTINGS: dict[Any, Any] = {
    "pdf.fonttype": 42,  # journals ask for TrueType
    "svg.hashsalt": "attofox",  # so that the same figure gives the same file
    "agg.path.chunksize": 10_000,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}
_SAVE_OPTIONS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
}


def compose(figure: Figure, panels: Sequence[Panel], width: float | None, log: str, headline: str = "") -> Figure:
    """Draw panels in rows on an empty figure, `width` millimetres across, and return it.

    Several panels are lettered (a), (b) and so on. `log` names the axes to make logarithmic, as in `draw`. Panels
    that share a legend get it above them all, under the `headline`.
    """
    several = len(panels) > 1
    if not width:
        width = WIDTH_OF_SEVERAL_PANELS if several else WIDTH_OF_ONE_PANEL
    columns_that_fit = max(int(width // NARROWEST_COLUMN), 1)
    columns = min(len(panels), columns_that_fit)
    rows = math.ceil(len(panels) / columns)
    font_size = FONT_SIZE if is_default("font.size") else matplotlib.rcParams["font.size"]
    text_height = font_size / 8  # inches, for a panel's title, axis and legend
    row_height = PANEL_SHAPE * width / columns / MM_PER_INCH + text_height
    figure.set_size_inches(width / MM_PER_INCH, rows * row_height)
    figure.set_layout_engine("constrained")

    with matplotlib.rc_context({"font.size": font_size}):
        for index, panel in enumerate(panels):
            first_cell = index + 1
            is_last = index == len(panels) - 1
            last_cell = rows * columns if is_last else first_cell  # the last panel fills its row
            ax = figure.add_subplot(rows, columns, (first_cell, last_cell))
            draw(ax, panel, log)
            if several:
                set_title(ax, f"({string.ascii_lowercase[index]}) {ax.get_title(loc='left')}")
        if several:
            _share_legend(figure, headline, rows_of_panels=[index // columns for index in range(len(panels))])

    # Matplotlib makes ticks only when it renders, so their size cannot come from the settings above.
    if is_default("xtick.labelsize"):
        for ax in figure.axes:  # these include the panels' colour bars
            ax.tick_params(which="both", labelsize=0.9 * font_size)
    return figure


def _share_legend(figure: Figure, headline: str, rows_of_panels: list[int]) -> None:
    """Replace the legends that are marked as shared by one at the top, and take back the room that they had."""
    entries: dict[str, Any] = {}
    rows_with_legends = set()
    panel_axes = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    for ax, row in zip(panel_axes, rows_of_panels, strict=False):
        legend = ax.get_legend()
        if legend and legend.get_gid() == SHARED_LEGEND:
            for handle, name in zip(*ax.get_legend_handles_labels(), strict=True):
                entries.setdefault(name, handle)
            legend.remove()
        elif legend:
            rows_with_legends.add(row)
    if not entries:
        return

    font_size = matplotlib.rcParams["font.size"]
    width = POINTS_PER_INCH * figure.get_figwidth()
    columns = legend_columns(list(entries), width)
    letters_per_line = int(width / (_BOLD_LETTER_WIDTH * font_size))
    headline_lines = textwrap.wrap(headline, letters_per_line)
    legend = figure.legend(
        list(entries.values()),
        list(entries),
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        fontsize="small" if is_default("legend.fontsize") else None,
        columnspacing=1,
        title="\n".join(headline_lines),
        title_fontproperties={"weight": "bold", "size": "medium"},
    )
    for text in (legend.get_title(), *legend.get_texts()):
        make_legible(text)

    lines_added = math.ceil(len(entries) / columns) + len(headline_lines)
    lines_saved = _LINES_OF_A_LEGEND * len(set(rows_of_panels) - rows_with_legends)
    line_height = 1.3 * font_size / POINTS_PER_INCH
    figure.set_figheight(figure.get_figheight() + line_height * (lines_added - lines_saved))


def draw(ax: Axes, panel: Panel, log: str = "") -> None:
    """Draw one panel. `log` is "x", "y" or "xy" to make those axes logarithmic."""
    panel(ax)
    for axis_name in log:
        _make_logarithmic(ax, axis_name)
    _make_text_legible(ax)


def _make_text_legible(ax: Axes) -> None:
    """Give each text of a panel a font that has its letters, and keep it from being read as mathematics."""
    legend = ax.get_legend()
    entries = legend.get_texts() if legend else []
    for text in (ax.xaxis.label, ax.yaxis.label, *entries, *ax.texts):
        make_legible(text)


def _make_logarithmic(ax: Axes, axis_name: str) -> None:
    """Make the axis "x" or "y" logarithmic from the least positive value drawn, since counts and risks may be zero.

    Images, and axes whose ticks are names, stay as they are.
    """
    axis = ax.xaxis if axis_name == "x" else ax.yaxis
    if ax.images or axis.get_scale() == "log" or axis.units:
        return
    values = _positive_values(ax, axis_name)
    if not len(values):
        return
    for artist in (*ax.lines, *ax.texts):  # a mark at zero lies infinitely far down
        artist.set(in_layout=False, clip_on=True)
    low = values.min()
    high = max(axis.get_view_interval()[1], values.max())
    ax.set(**{f"{axis_name}lim": (0.8 * low, 1.2 * high)})
    log_scale(ax, axis_name, low, high)


def _positive_values(ax: Axes, axis_name: str) -> np.ndarray:
    """Return the positive "x" or "y" values of the lines that show data. Lines across the panel are left out."""
    points = [np.empty((0, 2))]
    for line in ax.lines:
        if line.get_transform() == ax.transData:
            points.append(np.asarray(line.get_xydata()))
    values = np.concatenate(points)[:, "xy".index(axis_name)]
    return values[values > 0]


def export(figure: Figure, file: IO[bytes], kind: str, dpi: float = 300) -> None:
    """Write a figure as "png", "pdf" or "svg".

    The first export settles the layout. Left to itself, Matplotlib would render the figure twice for each file.
    """
    with matplotlib.rc_context(_EXPORT_SETTINGS):
        layout_engine = figure.get_layout_engine()
        if layout_engine:
            figure.set_dpi(dpi)
            layout_engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(file, format=kind, dpi=dpi if is_default("savefig.dpi") else None, **_SAVE_OPTIONS[kind])
