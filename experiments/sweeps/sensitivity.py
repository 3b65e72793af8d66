"""`sensitivity`: which keys decide the risk of losing either species."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.jobs import Job
from abm.runs.streams import Streams
from experiments.batches.jobs import engine_for, recorded, warned
from experiments.common.arguments import checked
from experiments.common.formatting import grid, listed, paragraphs, percent, with_interval
from experiments.io.record import Call
from experiments.io.scenarios import load_scenario
from experiments.parallel.pool import Pool
from experiments.results.report import Panels
from experiments.results.result import Result
from experiments.statistics.draws import certainly_lost, lost_facts, lost_words, species_at_stake
from experiments.statistics.risks import Risk, species_words
from experiments.sweeps import indices
from experiments.sweeps.checking import shortlist
from experiments.sweeps.measuring import Space, measure_end, measure_rows
from experiments.sweeps.ranges import ranges_of
from experiments.sweeps.resuming import resumed
from experiments.sweeps.store import Store
from meanfield import InputError, Scenario
from meanfield.errors import whole
from meanfield.progress import log, task
from meanfield.scenario.loading import Source
from meanfield.scenario.unused_values import lost_in_rounding

MAX_POINTS, MAX_RUNS = 65_536, 10_000
BLOCK = 8  # rows of the design in one piece
TORNADO = 32  # times as many runs at each of its ends


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Result):
    """`table` has a row for each key. Its indices are missing if the risk hardly varies."""

    folder: Path | None
    middle: Risk  # with every key in the middle of its range
    _rows: pd.DataFrame
    _design: pd.DataFrame
    _central: Scenario  # with every key in the middle of its range
    species: str  # whose risk this is: `either`, unless most draws have already lost one species

    @property
    def indices(self) -> dict[str, dict[str, float]]:
        """By key: Sobol's `first` and `total`, the risk at the `low` and `high` end, and their intervals."""
        return self._rows.set_index("key").to_dict("index")

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"indices": self._rows, "design": self._design}

    def _facts(self) -> dict[str, Any]:
        facts = {"indices": self.indices, "middle": self.middle, "species": self.species}
        return facts | lost_facts(self._central) | {"verdict": self._advice(), "notes": self._notes()}

    @property
    def _has_indices(self) -> bool:
        return bool(self._rows.total.notna().all())

    def _risks_of(self, key: str) -> list[Risk]:
        """The risk with a key at its low end, in the middle, and at its high end."""
        row = self.indices[key]
        low, high = (Risk(row[end], row[f"{end}_low"], row[f"{end}_high"]) for end in ("low", "high"))
        return [low, self.middle, high]

    def _span(self, keys: Iterable[str]) -> tuple[float, float]:
        """The least and the greatest risk as some keys go through their ranges, one at a time."""
        risks = [risk.probability or 0.0 for key in keys for risk in self._risks_of(key)]
        return min(risks), max(risks)

    def _clear_keys(self) -> list[str]:
        """The keys that move the risk so far that two of its intervals do not overlap, the largest effect first."""
        keys = []
        for key in self.indices:
            risks = self._risks_of(key)
            if max(risk.low or 0.0 for risk in risks) > min(risk.high or 0.0 for risk in risks):
                keys.append(key)
        return sorted(keys, key=lambda key: np.ptp(self._span([key])), reverse=True)

    def _answer(self) -> str:
        """The range of the risk, from the ends. The points of the design have too few runs each to give one."""
        risk = f"the risk of losing {species_words(self._central, self.species)} by t = {self.scenario.times[-1]:g}"
        if self._clear_keys():
            least, most = map(percent, self._span(self.indices))
            words = f"As one key at a time goes through its range, {risk} lies between {least} and {most}."
        else:
            words = f"In the middle of these ranges, {risk} is {self.middle}."
        if self._has_indices and len(self._rows) > 1:
            words += f" With all keys varying together, {self._rows.key[self._rows.total.idxmax()]} decides it most."
        return f"{lost_words(self._central)} {words}".strip()

    def _advice(self) -> str:
        if self._has_indices:
            rows = self._rows.sort_values("total", ascending=False)
            best = rows.iloc[0]
            rivals = list(rows.key[1:][rows.total_high[1:] >= best.total])
            tie = f" {listed(rivals)} may matter as much." if rivals else ""
            return (
                f"Measure {best.key} better: knowing it exactly would take away about "
                f"{best['first']:.0%} of the variance of the risk.{tie}"
            )
        if keys := self._clear_keys():
            low, middle, high = (percent(risk.probability or 0) for risk in self._risks_of(keys[0]))
            others = f" It also changes with {listed(keys[1:])}." if keys[1:] else ""
            return (
                f"The risk changes with {keys[0]}: it is {low} at the low end, {middle} in the middle and {high} at "
                f"the high end.{others} There are too few runs for Sobol's indices, so give more --points or --runs."
            )
        return self._flat_risk_advice()

    def _flat_risk_advice(self) -> str:
        """What to do when no key is seen to change the risk."""
        species = "a species" if self.species == "either" else f"the {self.species}"
        at_points = self._design.risk
        least, most = self._span(self.indices)
        if at_points.mean() < 1e-3:
            runs = "Hardly any run" if at_points.any() or most > 0 else "No run"
            return (
                f"{runs} lost {species} anywhere in these ranges, so no key stands out. "
                "Lengthen horizon, or measure the risk with extinction --rare."
            )
        if at_points.mean() > 1 - 1e-3:
            runs = "Nearly every run" if at_points.min() < 1 or least < 1 else "Every run"
            remedy = (
                "" if certainly_lost(self._central) and self.species == "either" else " Shorten horizon, or raise area."
            )
            return f"{runs} lost {species} everywhere in these ranges, so no key stands out.{remedy}"
        return (
            "The risk varies over these ranges by no more than sampling error, so no key stands out. "
            "Widen them, or give more --runs."
        )

    def _notes(self) -> list[str]:
        varied = [key for key in self.scenario.uncertain if key in self.indices]
        kept = [key for key in self.scenario.uncertain if key not in self.indices]
        sentences = []
        if varied and len(self.scenario.uncertain) > 1:
            sentences.append("The keys vary independently here, though the draws may tie them together.")
        if kept:
            sentences.append(f"Each risk is an average over the draws of {listed(kept)}.")
        return [" ".join(sentences)] if sentences else []

    def _grid(self) -> str:
        index_names = ["first", "total"] if self._has_indices else []
        lines = [["", "range", "risk at low end", "risk at high end", *(f"{name} index" for name in index_names)]]
        for row in self._rows.sort_values("total", ascending=False).to_dict("records"):
            low, _, high = self._risks_of(row["key"])
            shares = [with_interval(row[name], row[f"{name}_low"], row[f"{name}_high"]) for name in index_names]
            lines.append([row["key"], f"{row['from']:.3g} to {row['to']:.3g}", str(low), str(high), *shares])
        return grid(lines)

    def _summary(self) -> str:
        options = self._call.options
        method = (
            f"That is from {TORNADO * options['runs']:,} runs at each end, and {len(self._design):,} points of "
            f"{options['runs']:,} runs ({options['engine']} engine, seed {self.seed}), with 95% intervals in brackets."
        )
        if self._has_indices:
            method = (
                "A first index is the share of the risk's variance that a key causes alone. A total index adds "
                f"what it causes together with others. {method}"
            )
        return paragraphs(self._answer(), self._grid(), method, *self._notes(), self._advice())

    def _panels(self) -> Panels:
        from experiments.figures import sensitivity

        rows = self._rows.loc[(self._rows.high - self._rows.low).abs().sort_values(kind="stable").index]
        species = species_words(self._central, self.species)
        panels: Panels = {
            "tornado": partial(sensitivity.tornado, rows=rows, middle=self.middle.probability or 0, species=species)
        }
        if self._has_indices:
            panels["indices"] = partial(sensitivity.indices, rows=rows)
        return panels


def _fill(
    store: Store, job: Job, space: Space, who: str, shares: np.ndarray, ends: list[Scenario], runs: int, pool: Pool
) -> None:
    """Measure every piece that the store lacks."""
    tasks = [
        partial(measure_end, dataclasses.replace(job, scenario=end), who, place, TORNADO * runs)
        for place, end in enumerate(ends)
        if not store.has(1, place)
    ]
    tasks += [
        partial(measure_rows, job, space, who, shares[first : first + BLOCK], first, runs)
        for first in range(0, len(shares), BLOCK)
        if not store.has(0, first)
    ]
    if done := len(store):
        log.info(f"Resuming with seed {job.seed}: {done:,} of {done + len(tasks):,} pieces are already done.")
    with task("Varying the keys", done + len(tasks)) as advance:
        advance(done)
        for piece in pool.results(tasks, compiled=False, ordered=False, advance=advance):
            store.add(*piece)


@checked
def sensitivity(
    scenario: Source = "patch",
    *,
    vary: Mapping[str, Any] | Iterable[str] | None = None,
    points: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    out: str | os.PathLike | bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    **changes: Any,
) -> Sensitivity:
    """A tornado and Sobol's indices of the risk, with each key in `vary` uniform in its range, as in {"r": (0.3, 0.7)}.

    Without `vary` it takes the intervals of the draws, or else every rate in use, a fifth either way. `points` is the
    size of the base sample, and `runs` are made at each point. `out` resumes as it does for `sweep`.

    >>> list(attofox.sensitivity("small-patch", vary={"r": (0.3, 0.7)}, points=8, seed=1, workers=1).indices)
    ['r']
    """
    base, pool, engine = load_scenario(scenario, **changes), Pool(workers, scheduler), engine_for(engine, model)
    ranges, few = ranges_of(base, vary), engine != "counts"
    points = (
        1 << (whole("points", (64 if few else 1024) if points is None else points, BLOCK, MAX_POINTS) - 1).bit_length()
    )
    runs = whole("runs", (8 if engine == "mesa" else 128) if runs is None else runs, 2, MAX_RUNS)
    runs, seed = runs + runs % 2, None if seed is None else whole("seed", seed, 0)
    space = Space(base, ranges)
    middle = np.full(len(ranges), 0.5)
    ends = [
        space.at(place)
        for place in (middle, *(middle + step for own in np.eye(len(ranges)) for step in (-own / 2, own / 2)))
    ]
    space.at(middle / np.pi)  # a value that must be whole, or a multiple of dt, is refused here
    if not all(any(own.present) for own in ends):
        raise InputError("At one end of these ranges the patch starts empty, so nothing can die out. Narrow them.")
    who = species_at_stake(ends[0])
    until = "first" if who == "either" else "both"
    jobs = [Job(end, 0, engine, model, until, sampled=False) for end in ends]
    rounding = [note for end in ends for note in lost_in_rounding(end)]
    warnings = warned(shortlist(base.warnings, [*jobs[0].warnings(), *rounding]))
    options = {"vary": {key: list(span) for key, span in ranges.items()}, "points": points}
    asked = recorded(jobs[0], runs) | options | {"seed": seed, "scenario": base.to_dict(), "keys": list(ranges)}
    with resumed("sensitivity", asked, out, overwrite) as (store, folder, seed):
        job, rng = dataclasses.replace(jobs[0], scenario=base, seed=seed), Streams(seed).generator(0)
        shares = indices.design(len(ranges), points, rng)
        _fill(store, job, space, who, shares, ends, runs, pool)
        risks = np.concatenate([piece["risks"] for piece in store.pieces(0)])
        centre, *tips = (Risk.counted(piece["lost"], TORNADO * runs) for piece in store.pieces(1))
        found = indices.indices(risks, rng)
        rows = pd.DataFrame(
            {
                "key": list(ranges),
                "from": [own.low for own in ranges.values()],
                "to": [own.high for own in ranges.values()],
            }
        )
        for i, name in enumerate(("first", "total")):
            rows[[name, f"{name}_low", f"{name}_high"]] = np.nan if found is None else found[:, i].T
        for i, name in enumerate(("low", "high")):
            rows[[name, f"{name}_low", f"{name}_high"]] = [dataclasses.astuple(tip) for tip in tips[i::2]]
        values = {
            key: list(map(span.at, shares[..., i].ravel().tolist())) for i, (key, span) in enumerate(ranges.items())
        }
        call = Call("sensitivity", base, recorded(job, runs) | options, warnings)
        design = pd.DataFrame(values | {"risk": risks.mean(axis=2).ravel()})
        result = Sensitivity(call, folder, centre, rows, design, ends[0], who)
        if folder:
            result.save(folder, overwrite=True)
    return result
