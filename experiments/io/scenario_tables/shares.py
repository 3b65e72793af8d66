"""The weights of links as shares, which add up to at most 1 for each patch of departure."""

from collections.abc import Sequence

import numpy as np

from experiments.common.formatting import counted
from experiments.io.scenario_tables.source import Source
from experiments.io.spreadsheets.questions import Unanswered
from meanfield.scenario.layouts import SUM_TOLERANCE
from meanfield.scenario.rows import POSITION

ROUNDING = 0.01  # how far above 1 a sum of rounded shares may lie


def add_up_to_one(sums: np.ndarray) -> bool:
    """Return whether no sum passes 1 by more than rounding can explain."""
    return bool((sums <= 1 + ROUNDING + SUM_TOLERANCE).all())


def as_shares(
    source: Source, departures: Sequence[str], weights: np.ndarray, rows: Sequence[int]
) -> tuple[list[float], list[str]]:
    """Return each link's share, and notes on any scaling. Each link has a patch of departure, a weight and a row."""
    names, patch = np.unique(departures, return_inverse=True)
    sums = np.bincount(patch, weights)
    if source.option("normalise") == "each":
        divisors = np.where(sums > 0, sums, 1)
        notes = ["Scaled each patch's shares to add up to 1."]
    elif source.option("normalise") == "largest":
        divisors = np.full(len(sums), sums.max() or 1)
        notes = [f"Divided every share by the largest sum of any patch, {sums.max():.6g}."]
    elif add_up_to_one(sums):
        divisors = np.where(sums > 1 + SUM_TOLERANCE, sums, 1)
        rounded = int((divisors > 1).sum())
        note = f"Took {counted(rounded, 'sum')} of up to {sums.max():.6g} for rounding, and scaled those shares to 1."
        notes = [note] if rounded else []
    else:
        worst = int(sums.argmax())
        last_link = np.flatnonzero((patch == worst) & (weights > 0))[-1]
        raise _question_about_sum(source, str(names[worst]), sums[worst], rows[last_link])
    shares = [
        weight if divisor == 1 else float(f"{weight / divisor:.12g}")  # so that 0.3 / 3 is saved as 0.1
        for weight, divisor in zip(weights.tolist(), divisors[patch].tolist(), strict=True)
    ]
    return shares, notes


def _question_about_sum(source: Source, name: str, total: float, row: int) -> Unanswered:
    """Return the question about a patch whose weights add up to more than 1."""
    origin = f"patch {name.removeprefix(POSITION)}" if name.startswith(POSITION) else f"the patch '{name}'"
    return source.question(
        f"{source.path}, row {row}: with this share, those from {origin} add up to {total:.10g}. "
        "A patch's shares can add up to 1 at most. If these are fluxes, counts, or 0 and 1, "
        'give normalise = "each" to make each patch\'s shares add up to 1, or normalise = "largest" to divide them '
        "all by the largest sum.",
        {"normalise": "each"},
    )
