"""What a study is given, and what it gives back."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.common.formatting import listed
from experiments.simulation.ensemble import Ensemble
from experiments.statistics.risks import Risk
from experiments.viability.extinction import extinction
from meanfield import InputError, Scenario, preset
from meanfield.scenario.scenario import SPECIES


class Findings(NamedTuple):
    scenario: Scenario  # the one that the study starts from
    table: pd.DataFrame
    sentences: list[str]
    measures: dict[str, Any]  # the numbers behind the sentences that are not in the table
    panels: Mapping[str, Callable]  # each draws on the Axes that it is given
    other_tables: Mapping[str, pd.DataFrame] = {}


@dataclass(frozen=True)
class Lab:
    """The user's changes to the scenario, and their choice of runs, seed, engine and workers."""

    changes: dict[str, Any]
    runs: int | None
    options: dict[str, Any]

    def scenario(self, name: str, varies: Iterable[str] = (), **own: Any) -> Scenario:
        """A preset with the study's own values, and then the user's."""
        if taken := [key for key in varies if key in self.changes]:
            raise InputError(f"This study varies {listed(taken)} itself. Leave out --set {taken[0]}, or use sweep.")
        return preset(name, **own | self.changes)

    def how(self, runs: int) -> dict[str, Any]:
        """Keywords for a simulation that takes `runs` runs unless the user chose a number."""
        return self.options | {"runs": self.runs or (runs if self.options["engine"] != "mesa" else 20)}

    def risk(self, scenario: Scenario, runs: int = 1000) -> dict[str, Any]:
        return risk_columns(extinction(scenario, until="first", **self.how(runs)).extinction["either"])

    def median_time(self, name: str, scenario: Scenario, horizon: float, runs: int) -> dict[str, float]:
        """To the first extinction, with its interval, in runs that may last to another horizon."""
        long = scenario.replace(horizon=horizon, dt=scenario.dt if scenario.discrete else horizon / 100)
        found = extinction(long, until="first", **self.how(runs)).median_time["either"]  # type: ignore[attr-defined]
        return with_ends(name, *(value or math.nan for value in vars(found).values()))


def with_ends(name: str, value: float, low: float, high: float) -> dict[str, float]:
    return {name: value, f"{name}_low": low, f"{name}_high": high}


def late_margins(ensemble: Ensemble) -> np.ndarray:
    """Half the 95% interval of what `late` gives, in the same shape, from how the runs differ among themselves."""
    half = ensemble.paths[..., ensemble.time > ensemble.time[-1] / 2]
    if len(half := half[(half > 0).all(axis=(1, 2))]) < 2:
        return np.full((2, 2), math.nan)
    squares = ((half - half.mean(axis=(0, 2), keepdims=True)) ** 2).mean(axis=2)
    each = np.array([half.mean(axis=2), squares / np.maximum(2 * np.sqrt(squares.mean(axis=0)), 1e-300)])
    return 1.96 * each.std(axis=1, ddof=1) / math.sqrt(len(half))


def late_columns(ensemble: Ensemble, suffix: str = "") -> dict[str, float]:
    parts = zip(SPECIES, late(ensemble)[0], late_margins(ensemble)[0], strict=True)
    return {
        key: value
        for name, mean, margin in parts
        for key, value in with_ends(name + suffix, mean, mean - margin, mean + margin).items()
    }


def risk_columns(risk: Risk) -> dict[str, Any]:
    return {"risk": risk.probability, "risk_low": risk.low, "risk_high": risk.high}


def late(ensemble: Ensemble) -> tuple[np.ndarray, np.ndarray]:
    """Each species' mean and standard deviation over the second half, in the runs that keep both."""
    half = ensemble.time > ensemble.time[-1] / 2
    means, variances = (pd.DataFrame(series[:, half].T) for series in (ensemble.mean_alive, ensemble.sd_alive**2))
    return means.mean().to_numpy(), np.sqrt(variances.mean() + means.var(ddof=0)).to_numpy()


def slope(x: Any, y: Any) -> float:
    """The slope through the finite points; NaN with fewer than two."""
    known = np.isfinite(x) & np.isfinite(y)
    return float(np.polyfit(x[known], y[known], 1)[0]) if known.sum() > 1 else math.nan


def power(x: Any, y: Any) -> float:
    """The exponent of a power law through the positive points."""
    return slope(np.log(x), np.log(y.where(y > 0)))


def stretches(values: Iterable[float], labels: Iterable[str]) -> str:
    """Runs of one label along a grid, as in `steady (4 to 9)`."""
    parts = []
    for name, group in itertools.groupby(zip(values, labels, strict=True), key=lambda pair: pair[1]):
        span = [f"{value:.4g}" for value, _ in group]
        parts.append(f"{name} ({' to '.join(dict.fromkeys([span[0], span[-1]]))})")
    return listed(parts)


def trend(first: float, last: float) -> str:
    """What a plural noun does from one value to another."""
    if math.isnan(first + last):
        return "cannot be compared"
    if abs(last - first) <= 0.002 * abs(first):
        return f"stay at {first:.4g}"
    return f"{'rise' if last > first else 'fall'} from {first:.4g} to {last:.4g}"
