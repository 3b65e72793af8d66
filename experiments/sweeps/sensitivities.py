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
from abm.streams import Streams
from experiments.arguments import checked
from experiments.ensembles.risks import Outcomes, Risk
from experiments.files.record import Call
from experiments.files.scenarios import load_scenario
from experiments.result import Panels, Result
from experiments.running.jobs import engine_for, recorded, warned
from experiments.sweeps import indices
from experiments.sweeps.ranges import Range, placed, ranges_of
from experiments.sweeps.resuming import resumed
from experiments.sweeps.store import Store
from experiments.words import grid, listed, paragraphs, percent, with_interval
from experiments.workers.pool import Pool
from meanfield import InputError, Scenario
from meanfield.errors import whole
from meanfield.model.notes import lost_in_rounding
from meanfield.progress import Tick, log, part_of, task
from meanfield.reading import Source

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

    @property
    def indices(self) -> dict[str, dict[str, float]]:
        """By key: Sobol's `first` and `total`, the risk at the `low` and `high` end, and their intervals."""
        return self._rows.set_index("key").to_dict("index")

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"indices": self._rows, "design": self._design}

    def _facts(self) -> dict[str, Any]:
        return {"indices": self.indices, "middle": self.middle, "verdict": self._advice(), "notes": self._notes()}

    def _advice(self) -> str:
        rows, risks = self._rows.sort_values("total", ascending=False), self._design.risk
        if rows.total.isna().all():
            if risks.mean() < 1e-3:
                seen = "No run lost a species" if not risks.any() else "Hardly any run lost a species"
                return (
                    f"{seen} anywhere in these ranges, so no key stands out. "
                    "Lengthen horizon, or measure the risk with extinction --rare."
                )
            if risks.mean() > 1 - 1e-3:
                seen = "Every run" if risks.min() == 1 else "Nearly every run"
                return (
                    f"{seen} lost a species everywhere in these ranges, so no key stands out. "
                    "Shorten horizon, or raise area."
                )
            return (
                "The risk varies over these ranges by no more than sampling error, so no key stands out. "
                "Widen them, or give more --runs."
            )
        best = rows.iloc[0]
        rivals = list(rows.key[1:][rows.total_high[1:] >= best.total])
        tie = f" {listed(rivals)} may matter as much." if rivals else ""
        return (
            f"Measure {best.key} better: knowing it exactly would take away "
            f"{best['first']:.0%} of the variance of the risk.{tie}"
        )

    def _notes(self) -> list[str]:
        if not (drawn := self.scenario.uncertain):
            return []
        kept = [key for key in drawn if key not in self.indices]
        return [
            "The keys vary independently here, though the draws may tie them together."
            + (f" Each risk is an average over the draws of {listed(kept)}." if kept else "")
        ]

    def _summary(self) -> str:
        rows, options, known = (
            self._rows.sort_values("total", ascending=False),
            self._call.options,
            self._rows.total.notna().all(),
        )

        def cell(row: dict[str, Any], name: str) -> str:
            ends = row[name], row[f"{name}_low"], row[f"{name}_high"]
            return str(Risk(*ends)) if name in ("low", "high") else with_interval(*ends)

        names = ["low", "high", *["first", "total"] * int(known)]
        lines = [
            [row["key"], f"{row['from']:.3g} to {row['to']:.3g}", *(cell(row, name) for name in names)]
            for row in rows.to_dict("records")
        ]
        low, high = self._design.risk.quantile([0.05, 0.95])
        return paragraphs(
            f"Over these ranges, the risk of losing either species by t = {self.scenario.times[-1]:g} mostly "
            f"lies between "
            f"{percent(low, 2)} and {percent(high, 2)}{f', and {rows.key.iloc[0]} decides it most' * int(known)}.",
            grid(
                [
                    ["", "range", "risk at low end", "risk at high end", "first index", "total index"][
                        : len(names) + 2
                    ],
                    *lines,
                ]
            ),
            "A first index is the share of the risk's variance that a key causes alone. A total index adds "
            "what it causes "
            "together with others. "
            * int(known)
            + f"That is from {len(self._design):,} points of {options['runs']:,} runs "
            f"({options['engine']} engine, seed {self.seed}), with 95% intervals in brackets.",
            *self._notes(),
            self._advice(),
        )

    def _panels(self) -> Panels:
        from experiments.figures import sensitivity

        rows = self._rows.loc[(self._rows.high - self._rows.low).abs().sort_values(kind="stable").index]
        tornado: Panels = {"tornado": partial(sensitivity.tornado, rows=rows, middle=self.middle.probability or 0)}
        return tornado | ({"indices": partial(sensitivity.indices, rows=rows)} if rows.total.notna().all() else {})


def _lost(job: Job, runs: int, tick: Tick) -> np.ndarray:
    batches = (job.run(first, min(4096, runs - first), tick).outcomes for first in range(0, runs, 4096))
    return np.isfinite(Outcomes(job.scenario, np.concatenate(list(batches))).times("extinction", "either"))


def _block(
    job: Job, ranges: dict[str, Range], shares: np.ndarray, first: int, runs: int, tick: Tick
) -> tuple[int, int, dict]:
    """The two measures of the risk at each point of some rows. A row's points share their random numbers."""
    risks, base = np.empty((*shares.shape[:2], 2)), job.scenario
    for row, points in enumerate(shares):
        streams, own = Streams(job.seed).spawn(1, first + row), part_of(tick, row, len(shares))
        if {*base.uncertain} - {*ranges}:  # one draw for each measure: its luck is noise like any other
            halves = [
                (base.draw(int(streams.generator(k).integers(len(base.draws)))), streams.spawn(k)) for k in range(2)
            ]
        else:
            halves = [(base.replace(draws=()), streams)]
        for point, place in enumerate(points):
            jobs = (
                dataclasses.replace(job, scenario=placed(start, ranges, place), seed=seeds.short_seed())
                for start, seeds in halves
            )
            risks[row, point] = np.reshape(
                [_lost(each, runs // len(halves), part_of(own, point, len(points))) for each in jobs], (2, -1)
            ).mean(axis=1)
    return 0, first, {"risks": risks.tolist()}


def _end(job: Job, place: int, runs: int, tick: Tick) -> tuple[int, int, dict]:
    return 1, place, {"lost": int(_lost(job, runs, tick).sum())}


def _fill(
    store: Store, job: Job, ranges: dict[str, Range], shares: np.ndarray, ends: list[Scenario], runs: int, pool: Pool
) -> None:
    firsts = range(0, len(shares), BLOCK)
    tasks = [
        partial(_end, dataclasses.replace(job, scenario=own), i, TORNADO * runs)
        for i, own in enumerate(ends)
        if not store.has(1, i)
    ]
    tasks += [
        partial(_block, job, ranges, shares[first : first + BLOCK], first, runs)
        for first in firsts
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
    middle = np.full(len(ranges), 0.5)
    ends = [
        placed(base, ranges, place)
        for place in (middle, *(middle + step for own in np.eye(len(ranges)) for step in (-own / 2, own / 2)))
    ]
    placed(base, ranges, middle / np.pi)  # a value that must be whole, or a multiple of dt, is refused here
    if not all(any(own.present) for own in ends):
        raise InputError("At one end of these ranges the patch starts empty, so nothing can die out. Narrow them.")
    jobs = [Job(own, 0, engine, model, "first", sampled=False) for own in ends]
    warnings = warned(
        list(dict.fromkeys([*jobs[0].warnings(), *(note for own in ends for note in lost_in_rounding(own))]))[:5]
    )
    options = {"vary": {key: list(span) for key, span in ranges.items()}, "points": points}
    asked = recorded(jobs[0], runs) | options | {"seed": seed, "scenario": base.to_dict(), "keys": list(ranges)}
    with resumed("sensitivity", asked, out, overwrite) as (store, folder, seed):
        job, rng = dataclasses.replace(jobs[0], scenario=base, seed=seed), Streams(seed).generator(0)
        shares = indices.design(len(ranges), points, rng)
        _fill(store, job, ranges, shares, ends, runs, pool)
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
        result = Sensitivity(call, folder, centre, rows, pd.DataFrame(values | {"risk": risks.mean(axis=2).ravel()}))
        if folder:
            result.save(folder, overwrite=True)
    return result
