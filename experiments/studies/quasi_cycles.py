"""Measure the prey's power spectrum about a stable equilibrium, and compare it with the linear noise approximation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import welch

from experiments.common.formatting import counted, number
from experiments.deterministic.analyse import analyse
from experiments.deterministic.solve import solve
from experiments.figures.charts import CurveChart, count_label, time_label
from experiments.results.report import Panels
from experiments.simulation.run import run
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.measurements import Z_95
from meanfield import InputError, Scenario
from meanfield.scenario.labels import Labels
from meanfield.theory.noise import Noise

FEWEST_STEPS = 64
PEAK_LEVEL = 0.6  # the peak is the frequencies whose power passes this share of the highest
SHOWN_HARMONICS = 5  # the spectrum is drawn up to this multiple of the peak's frequency


@dataclass(frozen=True, eq=False, kw_only=True)
class QuasiCyclesResults(StudyResults):
    lasting_runs: int  # those that kept both species, and so were measured
    damping_time: float | None  # in which the equations shrink a disturbance by a factor e
    early_prey: pd.DataFrame  # over the first quarter of the time, in one run and in the equations


def run_study(context: StudyContext) -> QuasiCyclesResults:
    """Measure the spectrum, the period and the spread of the prey, after leaving a quarter of the time to settle."""
    base = context.scenario("logistic", area=10, horizon=4000)
    noise = analyse(base).noise
    if noise is None:
        raise InputError("This study needs a stable equilibrium, and these values have none. Check them with analyse.")
    prey = _prey_of_lasting_runs(context, base)
    if len(prey) == 0 or base.steps < FEWEST_STEPS:
        raise InputError("A spectrum needs long runs that keep both species. Raise area, or lengthen horizon.")
    settling_steps = base.steps // 4
    settled_prey = prey[:, settling_steps:]

    table = _spectrum_table(settled_prey, base.dt, noise)
    peak = table[table.measured > PEAK_LEVEL * table.measured.max()]
    measures = {
        "measured_period": float(1 / np.average(peak.frequency, weights=peak.measured)),
        "predicted_period": noise.period,
        "measured_sd": float(settled_prey.std()),
        "predicted_sd": float(np.sqrt(noise.covariance[0, 0])),
    }
    paths = pd.DataFrame({"time": base.times, "run": prey[0], "equations": solve(base).trajectory.prey})
    return QuasiCyclesResults(
        scenario=base,
        table=table,
        measures=measures,
        lasting_runs=len(prey),
        damping_time=noise.equilibrium.damping_time,
        early_prey=paths.head(settling_steps),
    )


def _prey_of_lasting_runs(context: StudyContext, scenario: Scenario) -> np.ndarray:
    """Simulate a scenario, and return the prey by run and time, in the runs that keep both species to the end."""
    rows = run(scenario, **context.options(default_runs=200)).table
    prey = rows.pivot(index="run", columns="time", values="prey").reindex(columns=scenario.times)
    reaches_horizon = prey.notna().all(axis=1)
    keeps_predators = rows.groupby("run").predators.min() > 0
    return prey[reaches_horizon & keeps_predators].to_numpy(float)


def _spectrum_table(prey: np.ndarray, dt: float, noise: Noise) -> pd.DataFrame:
    """Return the runs' mean power at each frequency above zero, by Welch's method, and what linear noise predicts."""
    samples = prey.shape[1]
    frequency, power_by_run = welch(prey - prey.mean(), fs=1 / dt, nperseg=samples // 2, detrend=False)
    measured = power_by_run.mean(axis=0)
    margin = Z_95 * power_by_run.std(axis=0) / np.sqrt(len(power_by_run))
    table = pd.DataFrame(
        {
            "frequency": frequency,
            "measured": measured,
            "predicted": noise.spectrum(frequency)[0],  # the first row is the prey's
            "measured_low": measured - margin,
            "measured_high": measured + margin,
        }
    )
    return table.iloc[1:]


def findings(results: QuasiCyclesResults, labels: Labels) -> list[str]:
    """Compare the measured spread and period with the predicted ones."""
    measures = results.measures
    prediction = "predicts no peak"
    if measures["predicted_period"]:
        prediction = f"predicts a peak at {number(measures['predicted_period'], 3)}"
    return [
        f"In the equations a disturbance shrinks by a factor e every {number(results.damping_time, 3)} "
        f"{labels.time_units}.",
        f"Among individuals, chance births and deaths keep renewing it: over {counted(results.lasting_runs, 'run')} "
        f"the {labels.prey} vary with a standard deviation of {number(measures['measured_sd'], 3)}, where linear noise "
        f"predicts {number(measures['predicted_sd'], 3)}.",
        f"Their power is strongest at a period of {number(measures['measured_period'], 3)}, and linear noise "
        f"{prediction}.",
    ]


def panels(results: QuasiCyclesResults, labels: Labels) -> Panels:
    """Chart one run against the equations, and the measured spectrum against the predicted one."""
    highest_frequency = SHOWN_HARMONICS / results.measures["measured_period"]
    return {
        "run": CurveChart(
            results.early_prey,
            x="time",
            series={"run": "one run"},
            theory={"equations": "equations"},
            title="The equations settle; a run does not",
            x_label=time_label("time", labels),
            y_label=count_label(labels.prey),
        ),
        "spectrum": CurveChart(
            results.table[results.table.frequency <= highest_frequency],
            x="frequency",
            series={"measured": "measured"},
            theory={"predicted": "linear noise"},
            title="The cycles have a period",
            x_label="cycles per unit time",
            y_label=f"power of the {labels.possessive('prey')} swings",
            log="y",
        ),
    }
