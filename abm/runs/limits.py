"""The limits of size, and their messages."""

from typing import NamedTuple

from meanfield.errors import LimitError

MAX_RUNS = 10_000_000
MAX_AGENTS = 1_000_000
MAX_CLASSES = 1_000_000  # of the counts engine, over all patches


class EventLimit(NamedTuple):
    """The most events that an engine makes in one run on the continuous clock."""

    engine: str  # its name, for the message
    events: float


COUNTS_EVENT_LIMIT = EventLimit("counts", 1e10)
AGENTS_EVENT_LIMIT = EventLimit("mesa", 1e8)
_FAIR_SAMPLE = 1 / 1000  # the share of the limit after which a run's pace is judged


def check_agents(count: float) -> None:
    """Refuse a model with too many agents."""
    if count > MAX_AGENTS:
        raise LimitError(
            f"This patch holds {count:,.0f} animals, past the mesa engine's limit of {MAX_AGENTS:,} agents. "
            "Use the counts engine, or a smaller area or ceiling."
        )


def check_classes(count: int) -> None:
    """Refuse a model with too many classes of animals for the counts engine."""
    if count > MAX_CLASSES:
        raise LimitError(
            f"This scenario needs {count:,} separate counts, one for each patch, type and sex or tally. That is past "
            f"the counts engine's limit of {MAX_CLASSES:,}. Use fewer types or fewer patches."
        )


def check_pace(limit: EventLimit, events: float, time: float, horizon: float) -> None:
    """Refuse a run that has made `events` by `time`, if at that pace it would pass the limit before the horizon."""
    can_judge = events > _FAIR_SAMPLE * limit.events
    if can_judge and events * horizon > limit.events * time:
        raise LimitError(
            f"One run took {events:.2g} events to reach t = {time:.3g} of {horizon:g}, so it would pass the "
            f"{limit.engine} engine's limit of {limit.events:.0e} events. Use a smaller area, a shorter horizon, "
            "or clock=discrete, whose cost does not grow with area on the counts engine."
        )
