"""Warnings about runs that did not go as planned. `run` and `stream` log them, and reports show them."""

from experiments.common.formatting import counted
from experiments.statistics.risks import Outcomes
from meanfield.scenario.labels import PLAIN_LABELS, Labels


def cautions(outcomes: Outcomes, labels: Labels = PLAIN_LABELS) -> list[str]:
    """Return a note if runs passed the ceiling, and another if the kill probability passed 1."""
    notes = [ceiling_caution(outcomes), long_step_caution(outcomes, labels)]
    return [note for note in notes if note]


def ceiling_caution(outcomes: Outcomes) -> str:
    """Return how many runs passed the ceiling, or "" if none did."""
    if not outcomes.escaped:
        return ""
    return (
        f"{counted(outcomes.escaped, 'run')} passed the ceiling and stopped there. Their living species count "
        "as surviving, and their later counts are missing."
    )


def long_step_caution(outcomes: Outcomes, labels: Labels) -> str:
    """Return in how many steps the kill probability passed 1, or "" if it never did."""
    if not outcomes.capped_steps:
        return ""
    return (
        f"In {counted(outcomes.capped_steps, 'step')} the kill probability passed 1, so the time step is too long "
        f"for this many {labels.predators}. Use a smaller dt."
    )
