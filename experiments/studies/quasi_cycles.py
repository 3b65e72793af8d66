"""Measure the prey's power spectrum about a stable equilibrium, and compare it with the linear noise approximation."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import welch

from experiments.common.formatting import counted, number, with_margin
from experiments.deterministic.analyse import analyse
from experiments.deterministic.solve import solve
from experiments.figures.charts import CurveChart, count_label, time_label
from experiments.results.report import Captions, Panels
from experiments.simulation.run import run
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.measurements import Z_95, margins_from_runs
from meanfield import InputError, Scenario
from meanfield.scenario.labels import Labels
from meanfield.theory.noise import Noise

FEWEST_STEPS = 64
PEAK_LEVEL = 0.6  # the peak is the frequencies whose power passes this share of the highest
SHOWN_HARMONICS = 5  # the spectrum is drawn up to this multiple of the peak's frequency


@dataclass(frozen=True, eq=False, kw_only=True)
class QuasiCyclesResults(StudyResults):
    lasting_runs: int  # those that kept both species, and so were measured
    period_margin: float  # half of the 95% interval of the measured period
    sd_margin: float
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

    frequency, power_by_run = _spectra(settled_prey, base.dt)
    table = _spectrum_table(frequency, power_by_run, noise)
    in_peak = (table.measured > PEAK_LEVEL * table.measured.max()).to_numpy()
    peak = table[in_peak]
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
        period_margin=_period_margin(frequency[in_peak], power_by_run[:, in_peak]),
        sd_margin=margins_from_runs(settled_prey)[1],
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


def _spectra(prey: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies above zero, and each run's power at them by Welch's method."""
    samples = prey.shape[1]
    frequency, power_by_run = welch(prey - prey.mean(), fs=1 / dt, nperseg=samples // 2, detrend=False)
    return frequency[1:], power_by_run[:, 1:]


def _period_margin(frequency: np.ndarray, power_by_run: np.ndarray) -> float:
    """Return half the 95% interval of the period, from how the runs differ within the peak (the delta method)."""
    if len(power_by_run) < 2:
        return math.nan
    power = power_by_run.sum(axis=1)
    weighted = power_by_run @ frequency
    period = power.mean() / weighted.mean()
    deviations = (power - period * weighted) / weighted.mean()
    return float(Z_95 * deviations.std(ddof=1) / math.sqrt(len(power)))


def _spectrum_table(frequency: np.ndarray, power_by_run: np.ndarray, noise: Noise) -> pd.DataFrame:
    """Return the runs' mean power at each frequency, and what linear noise predicts."""
    measured = power_by_run.mean(axis=0)
    margin = Z_95 * power_by_run.std(axis=0) / np.sqrt(len(power_by_run))
    return pd.DataFrame(
        {
            "frequency": frequency,
            "measured": measured,
            "predicted": noise.spectrum(frequency)[0],  # the first row is the prey's
            "measured_low": measured - margin,
            "measured_high": measured + margin,
        }
    )


def findings(results: QuasiCyclesResults, labels: Labels) -> list[str]:
    """Compare the measured spread and period with the predicted ones."""
    measures = results.measures
    prediction = "predicts no peak"
    if measures["predicted_period"]:
        prediction = f"puts the top of that peak at {number(measures['predicted_period'], 3)}"
    return [
        "Chance births and deaths keep disturbing the equilibrium. So the runs keep cycling, with a period of "
        f"{with_margin(measures['measured_period'], results.period_margin)} {labels.time_units}.",
        f"That is the centre of the peak in their power spectrum. The linear noise approximation {prediction}.",
        f"Over {counted(results.lasting_runs, 'run')}, the {labels.prey} vary with a standard deviation of "
        f"{with_margin(measures['measured_sd'], results.sd_margin)}, where that approximation predicts "
        f"{number(measures['predicted_sd'], 3)}.",
        f"In the equations, a disturbance shrinks to 37% of its size every {number(results.damping_time, 3)} "
        f"{labels.time_units}.",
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
            theory={"predicted": "linear noise approximation"},
            title="The cycles have a period",
            x_label=f"frequency (cycles {labels.per_time})",
            y_label="power",
            log="y",
        ),
    }


def captions(results: StudyResults, labels: Labels) -> Captions:
    return {
        "run": f"The {labels.prey} in one run and in the equations.",
        "spectrum": f"The power spectrum of the {labels.prey}, measured and predicted. Its peak gives the period.",
    }
