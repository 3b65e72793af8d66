"""Extinction counted from simulated runs."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from abm.exact.questions import is_small
from abm.jobs import Job
from abm.runs.limits import MAX_RUNS
from experiments.batches.gathering import summaries
from experiments.batches.jobs import call_of, new_job, run_count
from experiments.common.formatting import counted, grid, paragraphs
from experiments.common.lazy_pandas import Frame, pd
from experiments.parallel.pool import Pool
from experiments.reports.equations import step_notes
from experiments.results.report import Panels
from experiments.statistics import censoring
from experiments.statistics.censoring import Measure
from experiments.statistics.draws import certainly_lost, species_at_stake
from experiments.statistics.risks import (
    WHO,
    Outcomes,
    Risk,
    interval,
    risk_grid,
    risk_table,
    taking_part,
)
from experiments.viability.report import ORDERS, Extinction, deterministic_losses
from experiments.viability.sources import source_words
from meanfield import LimitError, Scenario
from meanfield.errors import choose, share

RUNS = {"counts": 10_000, "mesa": 200, "equations": 10_000}


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedExtinction(Extinction):
    """`first` is counted among the runs that lost a species. The measures are by `prey`, `predators`, `either`."""

    median_time: dict[str, Measure]
    restricted_mean_time: dict[str, Measure]
    expected_minimum: dict[str, Measure]
    quasi_extinction: Frame
    _outcomes: Outcomes
    _sources: dict[str, SimulatedExtinction] = field(default_factory=dict)  # the two that are not this one
    _without_chance: float = 0.0  # the share of the environmental runs whose loss needs no bad year

    @property
    def absent(self) -> dict[str, Risk] | None:
        """Where there are actions and runs go on after a loss, the risk that a species is missing at the horizon."""
        return self._outcomes.absent if self._call.options["until"] == "both" else None

    @property
    def sources(self) -> dict[str, dict[str, Risk]] | None:
        """If asked for: the risks from `demographic` chance, from `environmental` chance, and from `both`."""
        return (
            {name: each.extinction for name, each in (self._sources | {"both": self}).items()}
            if self._sources
            else None
        )

    def _source_curves(self) -> pd.DataFrame:
        curves = {name: each._curves for name, each in (self._sources | {"both": self}).items()}
        rows = pd.concat(curves, names=["source", None]).reset_index("source")
        return rows[(rows.event == "extinction") & (rows.species == self._at_stake)]

    def _source_words(self) -> list[str]:
        if not (sources := self.sources):
            return []
        header = [f"extinct by t = {self.scenario.times[-1]:g}", *WHO]
        part = taking_part(self.scenario)
        rows = [
            [name, *("not followed" if who in part and risks[who].low is None else str(risks[who]) for who in WHO)]
            for name, risks in sources.items()
        ]
        return [source_words(self.scenario, sources, self._without_chance), grid([header, *rows])]

    @property
    def runs(self) -> int:
        return len(self._outcomes.rows)

    @property
    def censored(self) -> int:
        """The runs that lost no species."""
        return int(np.isinf(self._outcomes.times("extinction", "either")).sum())

    @property
    def _measures(self) -> dict[str, dict[str, Measure]]:
        return {name: getattr(self, name) for name in ("median_time", "restricted_mean_time", "expected_minimum")}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [
            {"measure": name, "species": who, **vars(m)} for name, by in self._measures.items() for who, m in by.items()
        ]
        extra = {"risks": risk_table(self.extinction, self.below_mvp, self.absent)}
        if sources := self.sources:
            extra["sources"] = pd.DataFrame(
                {"source": name, "species": who, **vars(risks[who])} for name, risks in sources.items() for who in WHO
            )
        return super().tables | extra | {"measures": pd.DataFrame(rows), "quasi_extinction": self.quasi_extinction}

    def _facts(self) -> dict[str, Any]:
        counts = {"runs": self.runs, "censored": self.censored, "escaped": self._outcomes.escaped}
        extra = {name: found for name in ("absent", "sources") if (found := getattr(self, name))}
        return super()._facts() | extra | self._measures | counts | {"quasi_extinction": self.quasi_extinction}

    def _panels(self) -> Panels:
        from experiments.figures import risk

        against = partial(risk.against_threshold, table=self.quasi_extinction, mvp=self.scenario.mvp)
        sources: Panels = {}
        if self._sources:
            sources["sources"] = partial(
                risk.by_source,
                table=self._source_curves(),
                horizon=self.scenario.times[-1],
                species="a species" if self._at_stake == "either" else f"the {self._at_stake}",
            )
        return {**sources, **super()._panels(), "quasi_extinction": against}

    def _summary(self) -> str:
        asked, part = _asked(self.scenario, self._call.options["until"]), taking_part(self.scenario)
        extinct, below = (
            {who: str(risk) if who in asked or who not in part else "not followed" for who, risk in risks.items()}
            for risks in (self.extinction, self.below_mvp)
        )
        rows = [[who, *(str(by[who]) for by in self._measures.values())] for who in asked]
        engine = self._call.options["engine"]
        return paragraphs(
            self._answer(),
            f"That is from {counted(self.runs, 'run')} on the {self.scenario.clock} clock ({engine} engine, seed "
            f"{self.seed}), "
            "with 95% intervals in brackets.",
            *self._source_words(),
            risk_grid(self.scenario, extinct, below, self.absent),
            self._uncertainty_words(),
            grid([["", "median time", "restricted mean time", "mean lowest count"], *rows])
            + "\n  (a restricted mean counts a run that lasts as the whole horizon)",
            self._first_words(),
            self._deterministic_words(),
            *self._outcomes.cautions(),
            *self._notes,
        )

    @cached_property
    def _solvable(self) -> bool:
        return "patch_class" not in self._call.options and is_small(self.scenario)

    @cached_property
    def _notes(self) -> list[str]:
        options, who = self._call.options, self._at_stake
        if risk := self.extinction[who].probability:
            return step_notes(self.scenario, risk)
        method = "--exact" if self._solvable else "--rare"
        if "patch_class" in options or options["engine"] == "equations":
            method = "more --runs"
        elif options["engine"] == "mesa":
            method += ", without --engine mesa"
        species = "a species" if who == "either" else f"the {who}"
        return [f"No run lost {species}, so the runs only bound the risk. To measure it, use {method}."]

    def _first_words(self) -> str:
        if certainly_lost(self.scenario):
            return ""
        order = ""
        if self.prey_first is not None and all(self.scenario.present):
            prey, predators = self.first["prey"], self.first["predators"]
            order = f"Where a species was lost, prey went first in {prey} and predators in {predators}. "
        if self.censored:
            return (
                f"{order}There is no mean time to extinction, because {counted(self.censored, 'run')} lost no species. "
                f"A longer horizon{' or --exact' * self._solvable} "
                f"may give one."
            )
        return f"{order}The mean time to the first extinction is {self.restricted_mean_time['either']}."


def _asked(scenario: Scenario, until: str) -> list[str]:
    return ["either"] if until == "first" and all(scenario.present) else taking_part(scenario)


def count_outcomes(job: Job, pool: Pool, first: int, last: int) -> np.ndarray:
    return np.concatenate([summary.outcomes for summary in summaries(job, pool, first, last)])


def _to_precision(job: Job, pool: Pool, runs: int, precision: float) -> np.ndarray:
    """Add runs in stages. The stages depend on the outcomes alone, so a seed gives the same number of runs."""
    rows = count_outcomes(job, pool, 0, runs)
    while True:
        risks = Outcomes(job.scenario, rows).risks("extinction")
        width = max((risks[who].high or 0) - (risks[who].low or 0) for who in _asked(job.scenario, job.until))
        if width <= precision:
            return rows
        # An interval narrows as 1 / runs while hardly any run differs from the rest, and then as its root.
        needed = runs * (width / precision) ** (2 if width * runs > 15 else 1)
        if runs >= MAX_RUNS or needed > 1.5 * MAX_RUNS:
            raise LimitError(
                f"precision = {precision:g} would take more than the limit of {MAX_RUNS:,} runs. Widen it; "
                "or, for a tiny risk, use --rare."
            )
        more = min(math.ceil(runs * np.clip((width / precision) ** 2, 1.05, 4)), MAX_RUNS)
        rows, runs = np.concatenate([rows, count_outcomes(job, pool, runs, more)]), more


def _quasi_extinction(outcomes: Outcomes, species: list[str]) -> pd.DataFrame:
    """The share of runs that fell below each threshold. A threshold of 1 is extinction."""
    parts = []
    for who in species:
        minima = np.sort(outcomes.minima(who))
        top = max(minima[-1] + 1, outcomes.scenario.mvp)
        thresholds = np.unique(np.round([1, math.ceil(outcomes.scenario.mvp) or 1, *np.linspace(1, top, 300)]))
        hits = np.searchsorted(minima, thresholds)
        low, high = interval(hits, len(minima))
        parts.append(
            pd.DataFrame(
                {"species": who, "threshold": thresholds, "probability": hits / len(minima), "low": low, "high": high}
            )
        )
    return pd.concat(parts, ignore_index=True)


def _first(outcomes: Outcomes) -> dict[str, Risk]:
    prey, predators = (outcomes.times("extinction", who) for who in WHO[:2])
    ties = int(((prey == predators) & np.isfinite(prey)).sum())
    together = ties if outcomes.scenario.discrete else 0  # in one event, the predators go because the prey have
    hits = int((prey < predators).sum()) + ties - together, int((predators < prey).sum()), together
    return {order: Risk.counted(n, sum(hits)) if sum(hits) else Risk() for order, n in zip(ORDERS, hits, strict=True)}


def simulate(
    scenario: Scenario,
    runs: int | None,
    precision: float | None,
    until: str,
    seed: int | None,
    engine: str | None,
    model: Any,
    pool: Pool,
    announce: bool = True,
) -> SimulatedExtinction:
    until, runs = choose("until", until, ("first", "both")), None if runs is None else run_count(runs)
    precision = None if precision is None else share("precision", precision, 0.02)
    if species_at_stake(scenario) != "either":
        until = "both"  # the first loss is at time 0, so stopping there would tell nothing
    job = new_job(scenario, seed, engine, model, announce, until=until, sampled=False)
    runs = runs or (100 if precision else RUNS[job.engine])
    deterministic = deterministic_losses(scenario)
    outcomes = Outcomes(
        scenario, _to_precision(job, pool, runs, precision) if precision else count_outcomes(job, pool, 0, runs)
    )
    asked, horizon = _asked(scenario, until), float(scenario.times[-1])
    times = {who: outcomes.times("extinction", who) for who in asked}
    curves = outcomes.curves(scenario.times)

    def for_asked(values: dict[str, Any], missing: Any) -> dict[str, Any]:
        return {who: values[who] if who in asked else missing for who in WHO}

    return SimulatedExtinction(
        call_of("extinction", job, runs, precision=precision, until=until),
        for_asked(outcomes.risks("extinction"), Risk()),
        for_asked(outcomes.risks("below_mvp"), Risk()),
        float(times["either"].mean()) if np.isfinite(times["either"]).all() else None,
        _first(outcomes),
        deterministic,
        curves[curves.species.isin(asked)].reset_index(drop=True),
        median_time=for_asked({who: censoring.median(times[who]) for who in asked}, Measure()),
        restricted_mean_time=for_asked(
            {who: censoring.restricted_mean(times[who], horizon) for who in asked}, Measure()
        ),
        expected_minimum=for_asked({who: censoring.mean(outcomes.minima(who)) for who in asked}, Measure()),
        quasi_extinction=_quasi_extinction(outcomes, asked),
        _outcomes=outcomes,
    )
