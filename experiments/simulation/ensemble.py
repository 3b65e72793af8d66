"""An ensemble: the statistics of many runs, in memory that does not grow with runs times steps."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from abm.jobs import Job
from abm.runs import run_record
from abm.runs.patch_record import PatchRecord
from experiments.batches.gathering import summaries
from experiments.batches.jobs import call_of, new_job, run_count
from experiments.common.arguments import checked
from experiments.common.formatting import counted, number, paragraphs
from experiments.common.lazy_pandas import pd
from experiments.io.scenarios import load_scenario
from experiments.parallel.pool import Pool
from experiments.reports import landscapes
from experiments.results.report import Panels
from experiments.results.result import Result
from experiments.statistics.draws import lost_facts, lost_words
from experiments.statistics.moments import Moments
from experiments.statistics.patches import Patches, unfolded
from experiments.statistics.risks import Outcomes, Risk, risk_grid, risk_table
from meanfield.scenario.loading import Source
from meanfield.scenario.scenario import SPECIES

BAND = (0.05, 0.5, 0.95)


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Result):
    """Arrays have prey in row 0 and predators in row 1. Means include the extinct runs."""

    paths: np.ndarray  # the first runs, whole: by run, species and sample
    _everyone: Moments
    _living: Moments
    _outcomes: Outcomes
    _patches: Patches | None

    @property
    def runs(self) -> int:
        return len(self._outcomes.rows)

    @property
    def time(self) -> np.ndarray:
        return self.scenario.times

    @property
    def mean(self) -> np.ndarray:
        return self._everyone.mean

    @property
    def sd(self) -> np.ndarray:
        return self._everyone.sd

    @property
    def mean_alive(self) -> np.ndarray:
        """The mean over the runs in which both species still live."""
        return self._living.mean

    @property
    def sd_alive(self) -> np.ndarray:
        return self._living.sd

    @cached_property
    def quantiles(self) -> np.ndarray:
        """The 5%, 50% and 95% points of `paths`, by quantile, species and sample."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a missing count makes a missing quantile
            return np.quantile(self.paths, BAND, axis=0)

    @property
    def extinction(self) -> dict[str, Risk]:
        """The risk by the horizon for `prey`, `predators` and `either`."""
        return self._outcomes.risks("extinction")

    @property
    def below_mvp(self) -> dict[str, Risk]:
        return self._outcomes.risks("below_mvp")

    @property
    def absent(self) -> dict[str, Risk] | None:
        """Where there are actions, the risk that a species is missing at the horizon."""
        return self._outcomes.absent

    @property
    def patch_mean(self) -> np.ndarray:
        """By species, patch and sample."""
        return self._patches.mean if self._patches else self.mean[:, None]

    @property
    def occupancy(self) -> np.ndarray | None:
        """For linked patches, the share of runs in which each holds a species, in the same shape."""
        return self._patches.occupancy if self._patches else None

    @property
    def turnover(self) -> pd.DataFrame | None:
        """For linked patches, each species' rates of local loss and of resettling, and its synchrony."""
        return self._patches.turnover if self._patches else None

    def _patch_series(self) -> dict[str, np.ndarray]:
        return {"mean": self._patches.mean, "occupancy": self._patches.occupancy} if self._patches else {}

    def _patch_tables(self) -> dict[str, pd.DataFrame]:
        if not self._patches:
            return {}
        return {"patches": landscapes.series_table(self.scenario, self._patch_series()), "turnover": self.turnover}

    def _patch_facts(self) -> dict[str, Any]:
        return landscapes.facts(self.scenario, self._patch_series(), self._patches) if self._patches else {}

    def _patch_words(self) -> list[str]:
        return [landscapes.turnover_grid(self._patches)] if self._patches else []

    def _courses(self) -> dict[str, np.ndarray]:
        """Counts by species, patch and sample, by their title."""
        return {"one run": unfolded(self._patches.patch_record.paths[0])} if self._patches else {}

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each run, with its times of extinction and its minima."""
        return self._outcomes.table()

    @cached_property
    def _curves(self) -> pd.DataFrame:
        return self._outcomes.curves(self.time)

    def _series(self) -> dict[str, np.ndarray]:
        low, median, high = self.quantiles
        alive = {"mean_alive": self.mean_alive, "sd_alive": self.sd_alive}
        return {"mean": self.mean, "sd": self.sd, "q05": low, "median": median, "q95": high, **alive}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        index = {"time": np.tile(self.time, 2), "species": np.repeat(SPECIES, len(self.time))}
        series = {name: values.ravel() for name, values in self._series().items()}
        return {
            "timeseries": pd.DataFrame(index | series | {"runs_alive": np.tile(self._living.number, 2)}),
            "risks": risk_table(self.extinction, self.below_mvp, self.absent),
            "risk_over_time": self._curves,
            **self._patch_tables(),
        }

    def _facts(self) -> dict[str, Any]:
        series = self._series()
        return {
            "time": self.time,
            **{species: {name: values[i] for name, values in series.items()} for i, species in enumerate(SPECIES)},
            "extinction": self.extinction,
            "below_mvp": self.below_mvp,
            "escaped": self._outcomes.escaped,
            "capped_steps": self._outcomes.capped_steps,
            **({"absent": self.absent} if self.absent else {}),
            **lost_facts(self.scenario),
            **self._patch_facts(),
        }

    def _heading(self) -> str:
        engine = self._call.options["engine"]
        return f"{counted(self.runs, 'run')} on the {self.scenario.clock} clock ({engine} engine, seed {self.seed})."

    def _summary(self) -> str:
        prey, predators = map(number, self.mean[:, -1])
        return paragraphs(
            lost_words(self.scenario),
            f"{self._heading()} At the end the means are {prey} prey and {predators} predators.",
            risk_grid(self.scenario, self.extinction, self.below_mvp, self.absent),
            *self._patch_words(),
            *self._outcomes.cautions(),
        )

    def _lines(self) -> dict[str, np.ndarray]:
        """Deterministic counts to draw over the runs, by label."""
        return {}

    def _typical_runs(self, count: int) -> np.ndarray:
        """The first runs of each fate, in about their true proportion, and one that dies out if any does."""
        dying = np.isfinite(self._outcomes.times("extinction", "either")[: len(self.paths)])
        some = max(round(count * dying.mean()), 1)
        first = np.flatnonzero(dying)[:some]
        return self.paths[[*first, *np.flatnonzero(~dying)[: count - len(first)]]]

    def _panels(self) -> Panels:
        from experiments.figures import populations, risk

        runs = self._typical_runs(3)
        series = self.time, self.mean, self.mean_alive, self.quantiles[::2]
        spread = populations.EnsembleSeries(*series, runs, self._lines(), self.scenario.mvp)
        over_time = partial(populations.over_time, series=spread)
        panels: Panels = {
            "prey": partial(over_time, species="prey"),
            "predators": partial(over_time, species="predators"),
            "phase": partial(populations.phase_plane, series=spread),
            "extinction": partial(
                risk.over_time, curves=self._curves, horizon=self.scenario.times[-1], mvp=self.scenario.mvp
            ),
        }
        if self._patches:
            del panels["phase"]
            panels |= landscapes.panels(self.scenario, self._courses(), self.occupancy)
        return panels


def gather(job: Job, runs: int, pool: Pool) -> tuple[np.ndarray, Moments, Moments, Outcomes, Patches | None]:
    """The fields of an `Ensemble`."""
    kept = min(runs, 2000, max(4_000_000 // (job.scenario.steps + 1), 20))
    rows, paths, done = np.empty((runs, run_record.SAMPLED)), np.empty((kept, 2, job.scenario.steps + 1)), 0
    everyone = living = Moments.of(np.empty((0, 2, job.scenario.steps + 1)))
    sheet = None
    for summary in summaries(job, pool, 0, runs, kept, by_patch=1):
        if sheet is None:
            sheet = PatchRecord(*(part.copy() for part in summary.patch_record))
        else:
            sheet.sums[...] += summary.patch_record.sums
            sheet.turnover[...] += summary.patch_record.turnover
        assert summary.everyone and summary.living
        everyone, living = everyone + summary.everyone, living + summary.living
        rows[done : done + len(summary.outcomes)] = summary.outcomes
        paths[done : done + len(summary.paths)] = summary.paths
        done += len(summary.outcomes)
    return (
        paths,
        everyone,
        living,
        Outcomes(job.scenario, rows),
        Patches(sheet, everyone) if sheet and job.scenario.linked else None,
    )


@checked
def ensemble(
    scenario: Source = "patch",
    *,
    runs: int = 1000,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **changes: Any,
) -> Ensemble:
    """Simulate many runs and sum them up. `model` is a subclass of `abm.Patch`.

    >>> attofox.ensemble("small-patch", horizon=5, runs=100, seed=1).mean.shape
    (2, 6)
    """
    runs, pool = run_count(runs), Pool(workers, scheduler)
    job = new_job(load_scenario(scenario, **changes), seed, engine, model)
    return Ensemble(call_of("ensemble", job, runs), *gather(job, runs, pool))
