"""The verb `compare`, which is the main job: compare stochastic simulations with the deterministic equations.

From the command to the figure:

1. `cli/simulating.py` reads the command line and calls `compare`, below.
2. `compare` solves the equations, and has `simulate_ensemble` (in `ensemble.py`) simulate the runs.
3. It returns a `Comparison` (in `compare_result.py`), which holds the numbers and the tables.
4. `ComparisonReport` (in `reports/compare.py`) turns those into the summary and the JSON. It inherits its list of
   panels from `reports/ensemble.py`.
5. `Result.save` (in `results/result.py`) writes the files. It has `figures/layout.py` arrange the panels, which
   `figures/ensembles.py` draws.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from abm.engines import ENGINES
from abm.jobs import Job
from experiments.batches.jobs import call_of, new_job, run_count
from experiments.common.arguments import checked
from experiments.io.scenarios import load_scenario
from experiments.parallel.pool import Pool
from experiments.simulation.compare_result import Comparison
from experiments.simulation.ensemble import simulate_ensemble
from meanfield import Fate, Noise, Scenario, Trajectory, linear_noise, regime, trajectory
from meanfield.scenario.loading import Source
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.variants import with_identical_animals
from meanfield.theory.gap import GapPrediction, no_prediction, predict_gap


@checked
def compare(
    scenario: Source = "patch",
    *,
    runs: int = 1000,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    both: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    **changes: Any,
) -> Comparison:
    """Compare stochastic simulations with the deterministic equations.

    The equations are the map if the scenario's clock is discrete, and the differential equations if it is
    continuous. They start from the same whole numbers of animals as the runs. If a species has types, there is
    an equation for each type, and the equations of identical animals are shown beside them.

    Parameters
    ----------
    scenario : Scenario, str or path, default "patch"
        A `Scenario`, the name of a preset, or the path of a TOML file.
    runs : int, default 1000
        How many runs to simulate.
    seed : int, optional
        The random seed. The same seed gives the same numbers with any number of workers. By default a fresh one is
        drawn and logged.
    engine : {"counts", "mesa", "equations"}, optional
        How the runs are simulated. "counts" is fast and follows the same probability law as "mesa", in which each
        animal is an agent. "equations" has weather and catastrophes but no individuals. The default is "counts", or
        "mesa" if there is a `model`.
    model : type, optional
        A subclass of `Patch` with your own rules for the agents.
    both : bool, default False
        Whether to show the map and the differential equations together.
    workers : int, optional
        How many local cores to use. By default all are used, once the work proves long enough.
    scheduler : str, optional
        The address of a Dask scheduler, to simulate on a cluster.
    **changes
        Scenario keys with new values, such as ``C=2``. ``help(attofox.Scenario)`` lists the keys.

    Returns
    -------
    Comparison
        The statistics of the runs, the solution of the equations, and the gap between them. Print it for a verdict,
        call its `plot` for the figure, or call its `save` to write both with the tables.

    See Also
    --------
    ensemble : The runs alone.
    solve : The equations alone.
    predict_gap : The gap that theory predicts, without any runs.

    Examples
    --------
    The equations settle at an equilibrium, but in so small a patch some runs lose a species.

    >>> result = attofox.compare("small-patch", C=2, runs=100, seed=1)
    >>> result.fate.regime
    'damped-cycles'
    >>> result.extinction["either"].probability > 0
    True
    """
    # Check the options. The job holds all that decides a run, and the pool says where the runs are made.
    runs = run_count(runs)
    pool = Pool(workers, scheduler)
    job = new_job(load_scenario(scenario, **changes), seed, engine, model)

    # Solve the equations from the whole animals that the runs start with, and find what they do in the long run.
    rounded = job.scenario.rounded()
    meanfield = trajectory(rounded)
    others = _other_equations(rounded, both)
    fate = regime(rounded)
    noise = _predicted_noise(job, rounded, fate)
    prediction = _predicted_gap(job, meanfield)

    # Simulate the runs.
    statistics = simulate_ensemble(job, runs, pool)

    call = call_of("compare", job, runs, both=both)
    return Comparison(call, statistics, meanfield, others, fate, noise, prediction)


def _other_equations(scenario: Scenario, both: bool) -> dict[str, Trajectory]:
    """Return any further solutions to show, by the name of their column in the table."""
    others = {}
    if both:
        name = "ode" if scenario.discrete else "map"
        others[name] = _solve_on_the_other_clock(scenario)
    if scenario.conversion == "tally":  # counted kills have equations that differ from the core model's
        others["core"] = trajectory(scenario.replace(conversion="chance"))
    if scenario.has_types:
        others["identical"] = trajectory(with_identical_animals(scenario))
    return others


def _solve_on_the_other_clock(scenario: Scenario) -> Trajectory:
    """Return the differential equations for a discrete scenario, or the map for a continuous one, at its times."""
    clock = "continuous" if scenario.discrete else "discrete"
    solved = trajectory(scenario.replace(clock=clock, horizon=scenario.times[-1], weather_prey=0, weather_predators=0))
    counts = np.full((len(SPECIES), len(scenario.times)), np.nan)  # the map has no value at a horizon between two steps
    counts[:, : len(solved.time)] = solved.counts
    prey, predators = counts
    return Trajectory(solved.method, scenario.times, prey, predators, solved.audit, solved.escaped_at)


def _predicted_noise(job: Job, rounded: Scenario, fate: Fate) -> Noise | None:
    """Return the fluctuations about the equilibrium that the linear noise approximation predicts, if it applies.

    The theory describes individuals, and it knows neither catastrophes nor uncertain values.
    """
    if not fate.equilibrium or not ENGINES[job.engine].has_individuals:
        return None
    if any(rounded.catastrophe_mortality) or job.scenario.uncertain:
        return None
    return linear_noise(rounded, fate.equilibrium)


def _predicted_gap(job: Job, meanfield: Trajectory) -> GapPrediction:
    """Return how far theory expects the mean of the runs to lie from the equations, or why it cannot say."""
    if not ENGINES[job.engine].has_individuals:
        return no_prediction(job.scenario, "these runs have no individuals")
    if job.model is not None:
        return no_prediction(job.scenario, "the agents follow your own rules")
    return predict_gap(job.scenario, meanfield)
