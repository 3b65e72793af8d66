"""Choosing the warnings to give for many scenarios at once."""

from collections.abc import Iterable
from typing import Any

from abm.jobs import Job
from experiments.sweeps.point_checks import sample_of
from experiments.sweeps.points import Points
from meanfield import Scenario
from meanfield.progress import log
from meanfield.scenario.unused_type_values import about_overridden_keys
from meanfield.scenario.unused_values import about_late_actions, lost_in_rounding, scenario_warnings

MOST_NOTES = 5


def sweep_warnings(points: Points, engine: str, model: Any) -> list[str]:
    """Return the warnings that a sample of the scenarios carry, and up to `MOST_NOTES` notes about their values.

    A value that has no effect at only some points, as when movement is swept from zero, is no cause for a warning.
    """
    jobs = [Job(points.scenario(point), 0, engine, model, by_patch=False) for point in sample_of(points)]
    notes_by_point = [job.warnings() for job in jobs]
    at_every_point = set(notes_by_point[0]).intersection(*notes_by_point)
    harmless = _notes_on_unused_values([job.scenario for job in jobs]) - at_every_point

    no_longer_drawn = [key for key in points.varied_keys if key in points.base.uncertain]
    if no_longer_drawn:
        log.info(f"The sweep's values of {' and '.join(no_longer_drawn)} take the place of the draws' values.")

    carried = [warning for job in jobs for warning in job.scenario.warnings]
    notes = [note for point_notes in notes_by_point for note in point_notes if note not in harmless]
    overridden = at_every_scenario([about_overridden_keys(job.scenario, points.varied_keys, "Varying") for job in jobs])
    return shortlist(carried, overridden + notes)


def at_every_scenario(notes_by_scenario: list[list[str]]) -> list[str]:
    """Return the notes that all of some scenarios have."""
    return [note for note in notes_by_scenario[0] if all(note in notes for notes in notes_by_scenario)]


def shortlist(carried: Iterable[str], notes: Iterable[str]) -> list[str]:
    """Return each warning that a scenario carries, once, and then the first few other notes."""
    warnings = list(dict.fromkeys(carried))
    other_notes = [note for note in dict.fromkeys(notes) if note not in warnings]
    return warnings + other_notes[:MOST_NOTES]


def _notes_on_unused_values(scenarios: list[Scenario]) -> set[str]:
    """Return the scenarios' notes, except those on late actions and lost founders, which matter even at one point."""
    notes: set[str] = set()
    on_lost_founders: set[str] = set()
    for scenario in scenarios:
        notes.update(set(scenario_warnings(scenario)) - set(about_late_actions(scenario)))
        on_lost_founders.update(lost_in_rounding(scenario))
    return notes - on_lost_founders
