"""The answer of a sweep that compares plans: which is best and by how much, or that the runs cannot tell."""

from collections.abc import Callable
from typing import Any

from experiments.common.blocks import sentences
from experiments.common.formatting import in_points, listed, percent
from experiments.statistics.risks import difference
from experiments.sweeps.columns import risk_in

Row = dict[str, Any]  # of a sweep's table
_MOST_GROUPS_NAMED = 3


def _lead(best: Row, other: Row, first: Row, who: str) -> tuple[float, float, float]:
    """Return how much higher the risk is under another plan than under the best, with a 95% interval.

    The table has paired differences from the first plan. Between two others the interval ignores the pairing, which
    makes it wider than it need be.
    """
    column = f"difference_{who}"
    if best is first:
        return other[column], other[f"{column}_low"], other[f"{column}_high"]
    if other is first:
        return -best[column], -best[f"{column}_high"], -best[f"{column}_low"]
    return difference(risk_in(other, f"extinction_{who}"), risk_in(best, f"extinction_{who}"))


def _best_and_rivals(rows: list[Row], who: str) -> tuple[Row, list[Row]]:
    """Return the plan with the lowest risk, and those that the runs cannot tell from it."""
    best = min(rows, key=lambda row: row[f"extinction_{who}"])
    rivals = [row for row in rows if row is not best and not _lead(best, row, rows[0], who)[1] > 0]
    return best, rivals


def _as_object(name: str) -> str:
    """Return a plan's name for the end of a sentence. One with no name of its own is called by its place."""
    return f"the plan {name}" if name.startswith("in place") else name


def best_plan_words(rows: list[Row], who: str, risk_of: str, name_of: Callable[[Row], str]) -> str:
    """Return the best of some plans and its gain. `risk_of` is as in "risk of losing a species within 30 years"."""
    column = f"extinction_{who}"
    first = rows[0]
    best, rivals = _best_and_rivals(rows, who)
    if len(rivals) == len(rows) - 1:
        lowest = percent(best[column])
        highest = percent(max(row[column] for row in rows))
        span = f"{lowest} under every plan" if lowest == highest else f"between {lowest} and {highest}"
        advice = "" if lowest == highest else "More --runs may separate them."
        return sentences(f"The runs cannot tell the plans apart: the {risk_of} is {span}.", advice)

    clearly_worse = [row for row in rows if row is not best and not any(row is rival for rival in rivals)]
    reference = first if clearly_worse[0] is first else min(clearly_worse, key=lambda row: row[column])
    standing = "has the lowest risk" if rivals else "is best"
    found = [
        f"The plan {name_of(best)} {standing}: the {risk_of} is {percent(best[column])}, against "
        f"{percent(reference[column])} with {_as_object(name_of(reference))}.",
        f"That lowers the risk by {in_points(*_lead(best, reference, first, who), signed=False)}.",
    ]
    if rivals:
        found.append(
            f"But the runs cannot tell it apart from {listed((_as_object(name_of(rival)) for rival in rivals), 'or')}."
        )
    return sentences(*found)


def best_plans_words(groups: list[list[Row]], who: str, risk_of: str, name_of: Callable[[Row], str]) -> str:
    """Return how often each plan is best, where the plans were compared at several settings of other keys."""
    wins: dict[str, int] = {}
    for rows in groups:
        best, rivals = _best_and_rivals(rows, who)
        if not rivals:
            wins[name_of(best)] = wins.get(name_of(best), 0) + 1
    if not wins:
        return f"At none of the {len(groups):,} settings can the runs tell which plan gives the lowest {risk_of}."
    (leader, count), *others = sorted(wins.items(), key=lambda item: -item[1])
    found = [f"The plan {leader} gives the lowest {risk_of} at {count:,} of the {len(groups):,} settings."]
    found += [f"The plan {name} does so at {count:,}." for name, count in others[:_MOST_GROUPS_NAMED]]
    undecided = len(groups) - sum(wins.values())
    if undecided:
        found.append(f"At {undecided:,} of them the runs cannot tell which is best.")
    return sentences(*found)
