"""What a kernel is given when there is more than one patch in constant conditions.

A *saved state* is one row of numbers: the counts in the order of `patch_record`, a weather anomaly for each count, and
then any tallies. Where the animals differ, their classes come last, as `by_class/states.py` describes them.
"""

from typing import NamedTuple

import numpy as np

from abm.environment.timetable import Timetable, timetable
from abm.runs.batch import BatchRequest
from abm.runs.limits import check_classes
from abm.runs.patch_record import PatchRecord
from abm.runs.streams import ANIMALS, WORLD
from meanfield.model.parameters import PER_LANE, Parameters, kinds_of_patch, parameters, patch_parameters
from meanfield.model.system import first_counts, first_counts_by_run
from meanfield.scenario.run_draws import RunDraws
from meanfield.scenario.scenario import Scenario


class World(NamedTuple):
    """What all the runs of a batch share: the patches, their links, the timetable, and where the runs start and end."""

    p: Parameters  # the scenario's
    kind_parameters: np.ndarray  # for each kind of patch, a row of the parameters that can differ
    kinds: np.ndarray  # for each patch, its kind

    share_leaving: np.ndarray  # for each patch, the sum of the shares of its links
    first_link: np.ndarray  # for each patch, the index of its first link; one more entry ends the last patch's
    link_target: np.ndarray  # for each link, the patch that it leads to
    cumulative_share: np.ndarray  # for each link, the share of the leavers who take it or an earlier one
    island: bool  # whether every patch leads to all the others alike; then the links are not listed

    timetable: Timetable
    patch_record: PatchRecord
    seeds: np.ndarray  # for each run, the state of its animals' generator
    keys: np.ndarray  # for each run, the keys of its weather and catastrophes
    lane_parameters: np.ndarray  # for one patch: the fields of `PER_LANE`, in a row for each run or one for all
    start_time: float  # in ticks
    starts: np.ndarray  # a saved state for each run, or one for all
    ends: np.ndarray  # takes the saved state of each run that reaches the end; it has no rows if they are not wanted


def first_state(scenario: Scenario) -> np.ndarray:
    """Return the saved state of time 0, in which no weather and no classes are drawn yet."""
    counts = first_counts(scenario).T.ravel()
    anomalies = np.full(len(counts), np.nan)
    tallies = np.zeros(parameters(scenario).tally)
    check_classes(saved_classes(scenario))
    classes = np.full(saved_classes(scenario), np.nan)
    return np.concatenate([counts, anomalies, tallies, classes])


def first_states(scenario: Scenario, draws: RunDraws | None) -> np.ndarray:
    """Return a saved state of time 0 for each run's draw, or one for all runs."""
    counts = first_counts_by_run(scenario, draws).T.reshape(-1, 2 * scenario.size)
    states = np.tile(first_state(scenario), (len(counts), 1))
    states[:, : 2 * scenario.size] = counts
    return states


def groups_by_species(scenario: Scenario) -> tuple[int, int]:
    """Return how many classes each type of prey has, and each type of predator: one for each sex or tally."""
    prey_groups = 2 if scenario.sexes_prey else 1
    predator_groups = 2 if scenario.sexes_predators else max(parameters(scenario).tally, 1)
    return prey_groups, predator_groups


def saved_classes(scenario: Scenario) -> int:
    """Return the number of classes in a saved state, over all patches. It has none unless the animals differ."""
    if not scenario.animals_differ:
        return 0
    prey, predators = scenario.animal_types
    prey_groups, predator_groups = groups_by_species(scenario)
    return scenario.size * (len(prey) * prey_groups + len(predators) * predator_groups)


def new_world(request: BatchRequest, runs: int, start_time: float, starts: np.ndarray, ends: np.ndarray) -> World:
    """Return the world of so many runs, which start from saved states at some time."""
    scenario = request.scenario
    network = scenario.network
    kind_parameters, kinds = kinds_of_patch(scenario)
    p = parameters(scenario, averaged=False)
    p_by_run = patch_parameters(scenario, averaged=False, draws=request.draws) if request.draws else p
    lane_columns = np.broadcast_arrays(*(np.ravel(getattr(p_by_run, name)) for name in PER_LANE))
    return World(
        p=p,
        kind_parameters=kind_parameters,
        kinds=kinds,
        share_leaving=np.array(network.leaving, float),  # always one type of array, so that one kernel serves
        first_link=network.first,
        link_target=network.target,
        cumulative_share=network.cumulative,
        island=network.island,
        timetable=timetable(scenario, start_time),
        patch_record=request.patch_record,
        seeds=request.streams.words(ANIMALS, request.first, runs),
        keys=request.streams.words(WORLD, request.first, runs),
        lane_parameters=np.column_stack(lane_columns),
        start_time=start_time,
        starts=starts,
        ends=ends,
    )
