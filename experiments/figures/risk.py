"""Panels of extinction risk: over time, against a threshold, over the phase plane, and against size."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from experiments.figures.populations import thinned
from experiments.figures.style import (
    COLOURS,
    DASHES,
    GREY,
    INK,
    PALETTE,
    STROKES,
    headroom,
    in_per_cent,
    label,
    log_scale,
)
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES

_PROBABILITY_LIMITS = (-0.02, 1.02)
_FAINTEST_SHOWN = 1e-6  # a state is left out if its probability is below this share of the largest
_NEARLY_CERTAIN = 0.999  # above this target, survival is drawn as a risk on a log axis
_WIDEST_SHARED_RANGE = 10  # species whose lowest counts differ by a larger ratio get a log axis
_WIDEST_LINEAR_RANGE = 30  # sizes that span a larger ratio get a log axis


def _draw_risks_with_intervals(ax: Axes, table: pd.DataFrame, x_column: str, labels: Labels) -> None:
    """Draw one curve for each species in the table, with its interval as a band."""
    for species, rows in table.groupby("species", sort=False):
        rows = rows.iloc[thinned(len(rows))]
        colour = COLOURS[species]
        name = "either species" if species == "either" else labels.species(species)
        if rows.probability.any():
            ax.fill_between(rows[x_column], rows.low, rows.high, color=colour, alpha=0.15, lw=0)
        ax.plot(rows[x_column], rows.probability, color=colour, ls=STROKES[species], label=name)


def over_time(
    ax: Axes,
    curves: pd.DataFrame,
    horizon: float,
    mvp: float,
    event: str = "extinction",
    *,
    labels: Labels,
) -> None:
    """Draw the probability that each species has died out, or has fallen below `mvp`, by each time."""
    rows = curves[curves.event == event]
    _draw_risks_with_intervals(ax, rows, "time", labels)

    top = 1.0
    if len(rows):
        room_above_zero_risk = min(10 * rows.high.min(), 1)
        top = max(rows.high.max(), room_above_zero_risk)
    headroom(ax, top)
    highest_tick = min(ax.get_ylim()[1], 1 + 1e-9)
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= highest_tick])
    ax.set_xlim(0, horizon)
    in_per_cent(ax.yaxis)

    title = "Risk of extinction" if event == "extinction" else f"Risk of falling below the MVP of {mvp:g}"
    label(ax, title, labels.with_time_unit("time"), "probability")


def against_red_list(
    ax: Axes, curves: pd.DataFrame, thresholds: dict[str, dict[str, tuple[float, float]]], labels: Labels
) -> None:
    """Draw each species' risk of extinction against the time in years, with a mark for each threshold of the Red List.

    `thresholds` gives the years and the risk of each mark, by species and category.
    """
    rows = curves[(curves.event == "extinction") & (curves.species != "either")]
    _draw_risks_with_intervals(ax, rows, "time", labels)
    for species, marks in thresholds.items():
        if not marks:
            continue
        years, risks = zip(*marks.values(), strict=True)
        marker, size = ("s", 7) if species == "prey" else ("D", 4)
        legend = f"thresholds for the {labels.species(species)}"
        ax.plot(years, risks, marker, color=COLOURS[species], mfc="white", ms=size, clip_on=False, label=legend)
    for category, place in sorted({mark for marks in thresholds.values() for mark in marks.items()}):
        ax.annotate(category, place, (0, 7), textcoords="offset points", ha="center", fontsize="small")
    ax.set(xlim=(0, 1.03 * rows.time.max()), ylim=_PROBABILITY_LIMITS)
    in_per_cent(ax.yaxis)
    label(ax, "Risk of extinction, against Red List criterion E", "time (years)", "probability")


def tiny_over_time(ax: Axes, curves: pd.DataFrame, horizon: float, labels: Labels) -> None:
    """Draw a very small risk of extinction against time, on a log axis."""
    rows = curves[curves.event == "extinction"]
    _draw_risks_with_intervals(ax, rows, "time", labels)
    ax.set(xlim=(0, horizon), yscale="log")
    title = "Risk of extinction"
    if rows.empty:
        ax.set_ylim(1e-3, 1)
        title = "No run died out"
    label(ax, title, labels.with_time_unit("time"), "probability")


def last_paths(ax: Axes, paths: pd.DataFrame, labels: Labels) -> None:
    """Draw the runs that ended in extinction over the phase plane, or against time if there is one species."""
    present = [species for species in SPECIES if paths[species].any()]
    if len(present) == 2:
        x_column, y_column = present
        x_label = labels.species(x_column)
    else:
        x_column = "time"
        y_column = present[0] if present else "prey"
        x_label = labels.with_time_unit("time")

    for lost, paths_of_species in paths.groupby("lost", sort=False):
        colour = COLOURS[lost]
        for index, (_, path) in enumerate(paths_of_species.groupby("path")):
            x, y = path[x_column], path[y_column]
            legend = f"{labels.species(lost)} lost" if index == 0 else None
            ax.plot(x, y, color=colour, ls=STROKES[lost], lw=0.7, alpha=0.7, label=legend)
            ax.plot(x.iloc[-1], y.iloc[-1], "X", color=colour, mec="white", mew=0.5, clip_on=False, zorder=5)

    start = paths.iloc[0]
    ax.plot(start[x_column], start[y_column], "o", color=INK, mfc="white", label="start", zorder=6)
    headroom(ax, ax.dataLim.ymax)
    label(ax, "How the rare runs died", x_label, labels.species(y_column))


def against_threshold(ax: Axes, table: pd.DataFrame, mvp: float, labels: Labels) -> None:
    """Draw the probability that each species falls below a threshold, against that threshold."""
    _draw_risks_with_intervals(ax, table, "threshold", labels)
    ax.axvline(mvp, color=PALETTE[3], lw=1, label=f"MVP ({mvp:g})")
    ax.set_ylim(_PROBABILITY_LIMITS)
    in_per_cent(ax.yaxis)
    half_way = table[table.probability >= 0.5].groupby("species").threshold.min()
    if len(half_way) and half_way.max() > _WIDEST_SHARED_RANGE * half_way.min():
        log_scale(ax, "x", 1, table.threshold.max())  # or the rarer species would fill a sliver of the axis
    label(ax, "Quasi-extinction", "threshold (individuals)", "probability of falling below it")


def quasi_stationary(ax: Axes, table: pd.DataFrame, labels: Labels) -> None:
    """Draw the quasi-stationary distribution as a heat map, or as a curve if there is one species."""
    title = "Quasi-stationary distribution"
    shown = table[table.probability > _FAINTEST_SHOWN * table.probability.max()]
    if shown.prey.any() and shown.predators.any():
        grid = np.full((shown.predators.max() + 1, shown.prey.max() + 1), np.nan)
        grid[shown.predators, shown.prey] = shown.probability
        image = ax.imshow(grid, origin="lower", aspect="auto", norm=LogNorm(), interpolation="nearest")
        ax.figure.colorbar(image, ax=ax, label="probability")
        label(ax, title, labels.prey, labels.predators)
    else:
        species = "prey" if shown.prey.any() else "predators"
        ax.plot(shown[species], shown.probability, color=COLOURS[species])
        label(ax, title, labels.species(species), "probability")


def survival(
    ax: Axes,
    curve: pd.DataFrame,
    vary: str,
    target: float,
    minimum: float | None,
    rule_of_thumb: float | None,
    alone: str = "",
    *,
    labels: Labels,
) -> None:
    """Draw survival against size. A target near 1 is drawn as a risk, on a log axis.

    `alone` is the key of one species, if the curve leaves out another that is already lost.
    """
    sizes = curve[vary]
    values, low, high = curve.survival, curve.low, curve.high
    as_risk = target > _NEARLY_CERTAIN
    if as_risk:
        at_risk = curve[curve.survival < 1]  # a log axis cannot show a risk of zero
        sizes = at_risk[vary]
        values, low, high = 1 - at_risk.survival, 1 - at_risk.high, 1 - at_risk.low
        target = 1 - target

    ax.fill_between(sizes, low, high, color=PALETTE[0], alpha=0.2, lw=0)
    ax.plot(sizes, values, "o-", color=PALETTE[0], ms=3)
    ax.axhline(target, color=GREY, lw=1, ls=":", label=f"target ({target:.3g})")
    if minimum is not None:
        ax.axvline(minimum, color=INK, lw=1, label=f"minimum ({minimum:.4g})")
    if rule_of_thumb is not None:
        ax.axvline(rule_of_thumb, color=PALETTE[3], lw=1, ls="--", label=f"rule of thumb ({rule_of_thumb:.4g})")

    if sizes.max() > _WIDEST_LINEAR_RANGE * sizes.min():
        log_scale(ax, "x", sizes.min(), sizes.max())
    elif vary != "area":
        ax.locator_params(axis="x", integer=True)
    if as_risk:
        ax.set_yscale("log")
    else:
        ax.set_ylim(_PROBABILITY_LIMITS)

    x_label = f"founding {labels.species(vary)}" if vary in SPECIES else vary
    title, y_label = _survival_title_and_y_label(as_risk, labels.species(alone))
    label(ax, title, x_label, y_label)


def _survival_title_and_y_label(as_risk: bool, only_species: str) -> tuple[str, str]:
    if only_species:
        outcome = "are lost" if as_risk else "survive"
        return f"The {only_species} alone", f"probability that the {only_species} {outcome}"
    if as_risk:
        return "Risk by the horizon", "probability that a species is lost"
    return "Survival to the horizon", "probability that no species is lost"


def by_source(
    ax: Axes, table: pd.DataFrame, names: dict[str, str], horizon: float, species: str, labels: Labels
) -> None:
    """Draw the risk from each source in `names`. The curves are not stacked, because they do not add up.

    `species` completes the axis label "probability of losing ...".
    """
    styles = {
        "identical": (PALETTE[5], "-"),
        "sexes": (PALETTE[3], "-."),
        "types": (PALETTE[0], DASHES[3]),
        "demographic": (PALETTE[2], "--"),
        "environmental": (PALETTE[4], ":"),
        "both": (INK, "-"),
    }
    for source, name in names.items():
        colour, line_style = styles[source]
        rows = table[table.source == source]
        rows = rows.iloc[thinned(len(rows))]
        ax.fill_between(rows.time, rows.low, rows.high, color=colour, alpha=0.15, lw=0)
        ax.plot(rows.time, rows.probability, color=colour, ls=line_style, label=name)
    headroom(ax, table.high.max())
    ax.set_xlim(0, horizon)
    in_per_cent(ax.yaxis)
    label(ax, "Where the risk comes from", labels.with_time_unit("time"), f"probability of losing {species}")
