"""General charts of a table's columns, for the studies. A chart is a panel: call it with the Axes to draw on.

Where a column NAME has the companions NAME_low and NAME_high, they are drawn as its interval.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from itertools import cycle

import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes

from experiments.figures.style import GREY, PALETTE, label, log_scale
from meanfield.scenario.labels import Labels

FEW_POINTS = 40  # a curve with fewer has a marker at each point
_MARKERS = ("o", "s", "^", "D")
_LINE_STYLES = ("-", "--", ":", "-.")


def time_label(quantity: str, labels: Labels) -> str:
    """Return the label of an axis of times, as in "median time (years)"."""
    return f"{quantity} ({labels.time_units})" if labels.time_unit or quantity != "time" else quantity


def count_label(quantity: str) -> str:
    """Return the label of an axis of numbers of animals, as in "prey (individuals)"."""
    return f"{quantity} (individuals)"


@dataclass(frozen=True, eq=False)
class CurveChart:
    """Some columns of a table, against its column `x`."""

    table: pd.DataFrame
    _: KW_ONLY
    x: str
    series: Mapping[str, str]  # each column to draw, with its text in the legend; an empty text is left out
    title: str
    x_label: str
    y_label: str
    theory: Mapping[str, str] = field(default_factory=dict)  # the same, for columns that are drawn dashed
    levels: Mapping[str, float] = field(default_factory=dict)  # the height of each horizontal line
    log: str = ""  # the logarithmic axes: "x", "y" or "xy"
    is_probability: bool = False  # whether the y axis should start at 0 and never pass 1
    joined: bool = True  # whether lines join the points of a series; without them, a theory beneath stays visible
    first_colour: int = 0  # the place in the palette of the first series

    def __call__(self, ax: Axes) -> None:
        self._draw_series(ax)
        self._draw_theory(ax)
        for (legend, level), line_style in zip(self.levels.items(), cycle([":", "--"])):
            ax.axhline(level, color=GREY, ls=line_style, lw=1.2, label=legend)
        self._scale_axes(ax)
        label(ax, self.title, self.x_label, self.y_label)

    def _draw_series(self, ax: Axes) -> None:
        """Draw each series with its interval. Markers or dashes tell them apart, as well as colour."""
        styles = zip(cycle(PALETTE[self.first_colour :]), cycle(_MARKERS), cycle(_LINE_STYLES))
        for column, legend in self.series.items():
            colour, marker, line_style = next(styles)
            rows = self.table.dropna(subset=column)
            has_few_points = len(rows) < FEW_POINTS
            if not has_few_points:
                marker = ""
            if has_few_points or self.theory:  # beside a theory, dashes are kept for it
                line_style = "-"
            if not self.joined:
                line_style = ""
            x = rows[self.x]
            ax.plot(
                x,
                rows[column],
                marker=marker,
                ls=line_style,
                color=colour,
                ms=3.5 if self.joined else 5,
                lw=1.1,
                label=legend or None,
            )
            if f"{column}_low" in rows:
                lows = rows[f"{column}_low"]
                highs = rows[f"{column}_high"]
                if self.joined:
                    ax.fill_between(x, lows, highs, color=colour, alpha=0.18, lw=0)
                ax.vlines(x, lows, highs, color=colour, lw=0.8 if has_few_points else 0)

    def _draw_theory(self, ax: Axes) -> None:
        """Draw a single theory in black, or several in the colours of the series."""
        colours = PALETTE if len(self.theory) > 1 else ("black",)
        for (column, legend), colour in zip(self.theory.items(), cycle(colours)):
            ax.plot(self.table[self.x], self.table[column], "--", color=colour, lw=1, zorder=3, label=legend or None)

    def _scale_axes(self, ax: Axes) -> None:
        for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
            low, high = axis.get_data_interval()
            if name in self.log and high > 0:
                log_scale(ax, name, low, high)
        if self.is_probability:
            top = min(1.1 * ax.dataLim.ymax, 1)
            ax.set_ylim(-0.02, top + 0.02)


@dataclass(frozen=True, eq=False)
class SmallCurves:
    """Four columns of a table, each in a small plot of its own. It is for curves that would hide each other."""

    table: pd.DataFrame
    _: KW_ONLY
    x: str
    series: Mapping[str, str]  # each column to draw, with its name
    reference: str  # a column that is drawn in grey behind each
    title: str
    x_label: str
    y_label: str

    def __call__(self, ax: Axes) -> None:
        for index, (column, name) in enumerate(self.series.items()):
            row, place = divmod(index, 2)
            small = ax.inset_axes((0.52 * place, 0.53 * (1 - row), 0.48, 0.47))
            small.plot(self.table[self.x], self.table[self.reference], color=GREY, lw=0.6)
            small.plot(self.table[self.x], self.table[column], color=PALETTE[index], lw=1.5)
            small.text(0.04, 0.95, name, transform=small.transAxes, va="top")
            small.tick_params(labelbottom=row == 1, labelleft=place == 0, labelsize=0.9 * rcParams["font.size"])
            small.spines[["top", "right"]].set_visible(False)
        label(ax, self.title, self.x_label, self.y_label)
        ax.spines[:].set_visible(False)
        ax.set(xticks=[], yticks=[])
        ax.xaxis.labelpad = ax.yaxis.labelpad = 2.2 * rcParams["font.size"]  # clear of the small plots' ticks


@dataclass(frozen=True, eq=False)
class BarChart:
    """A bar for each row of a table, with its name from the column `x` and its height from the column `y`."""

    table: pd.DataFrame
    _: KW_ONLY
    x: str
    y: str
    title: str
    x_label: str
    y_label: str
    top: float | None = None  # the highest value to leave room for, so that several charts can share a scale

    def __call__(self, ax: Axes) -> None:
        heights = self.table[self.y]
        errors = None
        if f"{self.y}_low" in self.table:
            errors = [heights - self.table[f"{self.y}_low"], self.table[f"{self.y}_high"] - heights]
        bars = ax.bar(self.table[self.x], heights, yerr=errors, color=PALETTE[5], width=0.6, capsize=3)
        ax.bar_label(bars, fmt="{:.2g}", fontsize="small", padding=2)
        ax.margins(y=0.1)
        if self.top:
            ax.set_ylim(0, 1.1 * self.top)
        label(ax, self.title, self.x_label, self.y_label)
