"""Checks on the options that `extinction` and `mvp` share."""

from typing import Any

from abm.engines import ENGINES
from experiments.batches.jobs import engine_for
from meanfield import InputError, LimitError
from meanfield.errors import share

DEFAULT_WITHIN = 0.25  # the longest arm of a splitting interval, as a share of the risk
MIN_WITHIN = 0.01
EMPTY_PATCH = "This patch starts empty and has no immigrants, so nothing can die out. Raise prey, predators or area."


def refuse_with_exact(**options: Any) -> None:
    """Refuse any of these options that is not None, because an exact answer could only ignore it."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--exact computes the risk without any runs, so leave out {name}.")


def refuse_with_rare(engine: str | None, **options: Any) -> None:
    """Refuse any of these options that is set, and any engine whose runs cannot be copied."""
    for name, value in options.items():
        if value:
            raise InputError(f"--rare decides for itself which runs to make, so leave out {name}.")
    chosen = ENGINES[engine_for(engine)]
    if chosen.has_agents or not chosen.has_individuals:
        raise InputError(f"--rare copies runs, which only the counts engine can do. Leave out --engine {engine}.")


def checked_within(within: float | None, rare: bool) -> float:
    """Return the width that splitting should aim at. Refuse one that is too narrow, or that would be ignored."""
    if within is None:
        return DEFAULT_WITHIN
    if not rare:
        raise InputError("--within belongs to --rare. Add that; or, for plain runs, use --precision.")
    if share("within", within, DEFAULT_WITHIN) < MIN_WITHIN:
        raise LimitError(f"within = {within:g} is past the limit of {MIN_WITHIN}. Widen it.")
    return within
