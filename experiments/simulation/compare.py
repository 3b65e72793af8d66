"""The main job: an ensemble against the equations."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import stdtrit

from experiments.batches.jobs import call_of, new_job, run_count
from experiments.common.arguments import checked
from experiments.common.formatting import number, paragraphs
from experiments.common.lazy_pandas import pd
from experiments.io.scenarios import load_scenario
from experiments.parallel.pool import Pool
from experiments.reports.equations import audit_table, audit_words, average_year_notes, fate_words, step_notes
from experiments.reports.landscapes import audit_tables
from experiments.simulation.ensemble import Ensemble, gather
from experiments.statistics.draws import certainly_lost, lost_at_best_values, lost_words, species_at_stake
from experiments.statistics.risks import risk_grid
from meanfield import Fate, Noise, Scenario, Trajectory, linear_noise, regime, trajectory
from meanfield.scenario.loading import Source
from meanfield.scenario.scenario import SPECIES


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Ensemble):
    """An ensemble with the deterministic `meanfield` of its own clock and rules, and any `others` beside it."""

    meanfield: Trajectory
    others: dict[str, Trajectory]  # by column name: `map` or `ode`, and `core` under tally
    fate: Fate
    noise: Noise | None

    @property
    def departure(self) -> dict[str, float | None]:
        """When each species' mean first parts from the equations by more than sampling error.

        Every sample of both species is tested, so the 5% chance of a false alarm is shared among them all.
        """
        if self.runs < 2:
            return dict.fromkeys(SPECIES)
        critical = -stdtrit(self.runs - 1, 0.025 / self.mean.size)
        unseen = critical**2 / self.runs  # what outcomes too rare to have been seen could add to a mean
        allowed = critical * self.sd / math.sqrt(self.runs) + unseen + 1e-9 * self.mean
        apart = np.abs(self.mean - self.meanfield.counts) > allowed
        return {
            name: float(self.time[row.argmax()]) if row.any() else None
            for name, row in zip(SPECIES, apart, strict=True)
        }

    @property
    def spread(self) -> dict[str, dict[str, float]] | None:
        """Each species' standard deviation by linear noise, and as measured late in the runs that keep both."""
        if self.noise is None:
            return None
        settled = max(self.time[-1] / 2, 2 * (self.noise.equilibrium.damping_time or 0))
        late = (self.time >= settled) & (self._living.number >= 10) & np.isfinite(self.sd_alive).all(axis=0)
        if not late.any():
            return None
        measured = np.sqrt((self.sd_alive[:, late] ** 2).mean(axis=1))
        predicted = np.diag(self.noise.covariance) ** 0.5
        return {name: {"predicted": predicted[i], "measured": measured[i]} for i, name in enumerate(SPECIES)}

    def _series(self) -> dict[str, np.ndarray]:
        others = {name: other.counts for name, other in self.others.items()}
        return super()._series() | {"meanfield": self.meanfield.counts} | others

    def _patch_series(self) -> dict[str, np.ndarray]:
        return super()._patch_series() | ({"meanfield": self.meanfield.by_patch} if self._patches else {})

    def _patch_facts(self) -> dict[str, Any]:
        facts = super()._patch_facts()
        for name, audits in (self.meanfield.patch_audit or {}).items():
            for patch, audit in zip(facts["patches"], audits, strict=True):
                patch[name]["attofox"] = audit
        return facts

    def _courses(self) -> dict[str, np.ndarray]:
        return super()._courses() | {"the equations": self.meanfield.by_patch}

    def _lines(self) -> dict[str, np.ndarray]:
        labels = {"map": "map", "ode": "ODEs", "core": "core equations"}
        own = ("tally " if "core" in self.others else "") + labels["map" if self.scenario.discrete else "ode"]
        return {own: self.meanfield.counts} | {labels[name]: other.counts for name, other in self.others.items()}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return super().tables | {"attofox": audit_table(self.meanfield)} | audit_tables(self.scenario, self.meanfield)

    def _facts(self) -> dict[str, Any]:
        return super()._facts() | {
            "attofox": self.meanfield.audit,
            "regime": self.fate.regime,
            "departure": self.departure,
            "spread": self.spread,
            "founders": dict(zip(SPECIES, self.scenario.founders, strict=True)),
            "notes": self._notes,
        }

    def _equations_lose(self, who: str) -> bool:
        """Whether the equations lose a species, or for `either` any. One that the best values lack counts as lost."""
        lost = set(lost_at_best_values(self.scenario))
        for name, founders in zip(SPECIES, self.scenario.founders, strict=True):
            if founders and self.meanfield.audit[name].log10_minimum == -math.inf:
                lost.add(name)
        return bool(lost) if who == "either" else who in lost

    def _answer(self) -> str:
        """Any species that is already lost, and then how the runs and the equations end."""
        who = species_at_stake(self.scenario)
        end = self.time[-1]
        risk = self.extinction[who]
        if who == "either":
            species = "a species"
            equations = "lose one too" if self._equations_lose(who) else "lose none"
        else:
            species = f"the {who}"
            equations = "lose them too" if self._equations_lose(who) else "keep them"
        if certainly_lost(self.scenario) and who == "either":
            outcome = ""
        elif risk.probability:
            outcome = f"By t = {end:g}, {risk} of the runs lose {species}, and the equations {equations}."
        else:
            outcome = f"No run lost {species} by t = {end:g}."
        return f"{lost_words(self.scenario)} {outcome}".strip()

    def _summary(self) -> str:
        return paragraphs(
            self._answer(),
            f"Equations. {fate_words(self.scenario, self.fate)}",
            f"{'Runs' if self._call.options['engine'] == 'equations' else 'Individuals'}. {self._heading()} "
            f"{self._gap_words()}",
            risk_grid(self.scenario, self.extinction, self.below_mvp, self.absent) + "\n  (in brackets: 95% intervals)",
            *self._patch_words(),
            self._spread_words(),
            f"Fractions of an animal in the equations. {audit_words(self.scenario.rounded(), self.meanfield)}",
            *self._notes,
        )

    def _gap_words(self) -> str:
        known = np.flatnonzero(np.isfinite(self.mean + self.meanfield.counts).all(axis=0))[-1]
        means, predicted = (list(map(number, counts[:, known])) for counts in (self.mean, self.meanfield.counts))
        words = (
            f"At t = {self.time[known]:g} they average {means[0]} prey and {means[1]} predators, "
            f"where the equations have {predicted[0]} and {predicted[1]}."
        )
        if self.runs < 2:
            return f"{words} One run cannot tell a real gap from chance."
        if fate := self._shared_fate():
            return f"{words} {fate}"
        parted = [f"t = {time:g} for {name}" for name, time in self.departure.items() if time is not None]
        if not parted:
            return f"{words} The means stay within sampling error of the equations."
        return f"{words} The two first differ by more than sampling error at {' and '.join(parted)}."

    def _shared_fate(self) -> str:
        """What happened, if every run lost a species that the equations keep, before a gap in its mean could show."""
        for name, parted in self.departure.items():
            lost, audit = self._outcomes.times("extinction", name), self.meanfield.audit[name]
            if lost.max() < (math.inf if parted is None else parted) and audit.recovered:
                return (
                    f"Every run lost its {name}, half of them by t = {number(np.median(lost), 3)} and the last at "
                    f"t = {number(lost.max(), 3)}. The equations carry on with a fraction of an animal, too little to "
                    "show in a mean, and raise a new population from it."
                )
        return ""

    def _spread_words(self) -> str:
        if not (spread := self.spread):
            return ""
        predicted, measured = (
            [number(spread[name][kind], 3) for name in SPECIES] for kind in ("predicted", "measured")
        )
        return (
            f"Spread. The theory of small fluctuations (linear noise) predicts standard deviations of {predicted[0]} "
            f"prey and {predicted[1]} predators "
            f"about the equilibrium. Late in the runs that lose no species they are {measured[0]} and {measured[1]}."
        )

    @cached_property
    def _notes(self) -> list[str]:
        scenario, notes = self.scenario, self._outcomes.cautions()
        notes += step_notes(scenario, self.extinction[species_at_stake(scenario)].probability)
        notes += average_year_notes(scenario)
        exact = scenario.starts(whole=False).sum(axis=1)
        if not np.allclose(scenario.starts(whole=False), scenario.starts(whole=True), rtol=1e-12, atol=0):
            start_is_drawn = {*SPECIES, "area"} & {*scenario.uncertain}
            users = "the equations" if start_is_drawn else "the individuals and the equations alike"
            notes.append(
                f"The start of {exact[0]:.10g} prey and {exact[1]:.10g} predators was rounded to "
                f"{scenario.founders[0]} and {scenario.founders[1]}, for {users}."
            )
        if self.meanfield.escaped_at is not None:
            notes.append(f"The equations pass the ceiling at t = {number(self.meanfield.escaped_at)} and stop there.")
        if core := self.others.get("core"):
            notes.append(
                "Counted kills have a mean field of their own, which is the one used here. The core equations "
                f"end on {number(core.prey[-1])} prey and {number(core.predators[-1])} predators."
            )
        if "patch_class" in self._call.options:
            notes.append("The equations use the scenario's values, and know nothing of your model's own rules.")
        return notes


def _others(start: Scenario, both: bool) -> dict[str, Trajectory]:
    others = {}
    if both:
        clock = "continuous" if start.discrete else "discrete"
        other = trajectory(start.replace(clock=clock, horizon=start.times[-1], weather_prey=0, weather_predators=0))
        counts = np.full((2, start.steps + 1), np.nan)  # the map has no value at a horizon between two steps
        counts[:, : len(other.time)] = other.counts
        padded = Trajectory(other.method, start.times, counts[0], counts[1], other.audit, other.escaped_at)
        others["ode" if start.discrete else "map"] = padded
    if start.conversion == "tally":
        others["core"] = trajectory(start.replace(conversion="chance"))
    return others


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
    """Hold an ensemble against the equations. `both` shows the map and the differential equations together.

    >>> attofox.compare("small-patch", C=2, runs=100, seed=1).fate.regime
    'damped-cycles'
    """
    runs, pool = run_count(runs), Pool(workers, scheduler)
    job = new_job(load_scenario(scenario, **changes), seed, engine, model)
    start = job.scenario.rounded()
    meanfield, others, fate = trajectory(start), _others(start, both), regime(start)
    noise = linear_noise(start, fate.equilibrium) if fate.equilibrium else None
    if (
        any(start.catastrophe_mortality) or job.scenario.uncertain or job.engine == "equations"
    ):  # the theory knows none of these
        noise = None
    call = call_of("compare", job, runs, both=both)
    return Comparison(call, *gather(job, runs, pool), meanfield, others, fate, noise)
