"""The limits of size, and their messages."""

from meanfield.errors import LimitError

MAX_RUNS = 10_000_000
MAX_AGENTS = 1_000_000
MAX_EVENTS = {"counts": 1e10, "mesa": 1e8}  # in one run on the continuous clock


def check_agents(count: float) -> None:
    if count > MAX_AGENTS:
        raise LimitError(
            f"This patch holds {count:,.0f} animals, past the mesa engine's limit of {MAX_AGENTS:,} agents. "
            "Use the counts engine, or a smaller area or ceiling."
        )


def check_pace(engine: str, events: float, time: float, horizon: float) -> None:
    """Refuse a run whose events so far, a fair sample of them, put it on course to pass the limit."""
    limit = MAX_EVENTS[engine]
    if events > limit / 1000 and events * horizon > limit * time:
        raise LimitError(
            f"One run took {events:.2g} events to reach t = {time:.3g} of {horizon:g}, so it would pass the "
            f"{engine} engine's limit of {limit:.0e} events. Use a smaller area, a shorter horizon, "
            "or clock=discrete, whose cost does not grow with area on the counts engine."
        )
