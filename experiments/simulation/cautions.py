"""Warnings about runs that did not go as planned. `run` and `stream` log them, and reports show them."""

from experiments.common.formatting import counted
from experiments.statistics.risks import Outcomes
from meanfield.scenario.labels import PLAIN_LABELS, Labels


def cautions(outcomes: Outcomes, labels: Labels = PLAIN_LABELS) -> list[str]:
    """Return a note if runs passed the ceiling, and another if the kill probability passed 1."""
    notes = []
    if outcomes.escaped:
        notes.append(
            f"{counted(outcomes.escaped, 'run')} passed the ceiling and stopped there. Their living species count "
            "as surviving, and their later counts are missing."
        )
    if outcomes.capped_steps:
        notes.append(
            f"The kill probability passed 1 in {counted(outcomes.capped_steps, 'step')}. There the map counts more "
            f"kills than there are {labels.prey}, and the individuals cannot follow it. A shorter dt avoids this."
        )
    return notes
