"""General charts of a table's columns, for the studies."""

from collections.abc import Mapping
from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes

from experiments.figures.style import GREY, PALETTE, label, log_scale

_UNITS = {name: f"{name} (individuals)" for name in ("prey", "predators", "founding predators", "largest gap in prey")}
_UNITS |= {name: f"{name} (model units)" for name in ("time", "median time")} | {"dt": "step length dt (model units)"}
_STROKES = ("-", "--", ":", "-.")


def curves(
    ax: Axes,
    table: pd.DataFrame,
    x: str,
    series: Mapping[str, str],
    texts: tuple[str, str, str],
    log: str = "",
    levels: Mapping[str, float] | None = None,
    theory: Mapping[str, str] | None = None,
) -> None:
    """Columns against `x`, by label, with a band where `_low` and `_high` columns exist.

    `log` names the logarithmic axes, `levels` are horizontal lines, and `theory` columns are dashed.
    """
    for (text, name), colour, marker, stroke in zip(series.items(), cycle(PALETTE), cycle("os^D"), cycle(_STROKES)):
        rows = table.dropna(subset=name)
        ax.plot(
            rows[x],
            rows[name],
            marker=marker if len(rows) < 40 else "",
            ls="-" if len(rows) < 40 or theory else stroke,
            color=colour,
            ms=3.5,
            lw=1.1,
            label=text or None,
        )
        if f"{name}_low" in rows:
            ends = rows[x], rows[f"{name}_low"], rows[f"{name}_high"]
            ax.fill_between(*ends, color=colour, alpha=0.18, lw=0)
            ax.vlines(*ends, color=colour, lw=0.8 * (len(rows) < 40))
    for (text, name), colour in zip((theory or {}).items(), cycle(PALETTE if len(theory or {}) > 1 else ["black"])):
        ax.plot(table[x], table[name], "--", color=colour, lw=1, label=text)
    for (text, level), dashes in zip((levels or {}).items(), cycle([":", "--"])):
        ax.axhline(level, color=GREY, ls=dashes, lw=1.2, label=text)
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        low, high = axis.get_data_interval()
        if name in log and high > 0:
            log_scale(ax, name, low, high)
    if "probability" in texts[2]:
        ax.set_ylim(-0.02, min(1.1 * ax.dataLim.ymax, 1) + 0.02)
    label(ax, texts[0], *(_UNITS.get(text, text) for text in texts[1:]))


def bars(ax: Axes, table: pd.DataFrame, x: str, y: str, texts: tuple[str, str, str]) -> None:
    errors = [table[y] - table[f"{y}_low"], table[f"{y}_high"] - table[y]] if f"{y}_low" in table else None
    drawn = ax.bar(table[x], table[y], yerr=errors, color=PALETTE[5], width=0.6, capsize=3)
    ax.bar_label(drawn, fmt="{:.2g}", fontsize="small", padding=2)
    ax.margins(y=0.1)
    label(ax, *texts)
