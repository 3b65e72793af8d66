"""`sweep`: an ensemble at every point, saved piece by piece."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from abm.jobs import Job
from experiments.batches.jobs import engine_for, recorded, run_count, warned
from experiments.common.arguments import checked
from experiments.common.formatting import counted, grid, number, paragraphs, percent
from experiments.io.formats import plain
from experiments.io.record import Call
from experiments.io.scenarios import load_scenario, value_text
from experiments.io.spreadsheets.keyed import keyed_table
from experiments.io.spreadsheets.reader import Data
from experiments.parallel.pool import Pool
from experiments.results.report import Panels
from experiments.results.result import Result
from experiments.statistics.draws import already_lost, lost_words, species_at_stake
from experiments.statistics.risks import Risk
from experiments.sweeps import chunks
from experiments.sweeps.checking import check_points, warnings_of
from experiments.sweeps.points import Points, plan
from experiments.sweeps.resuming import resumed
from experiments.sweeps.store import Store
from meanfield import Scenario
from meanfield.errors import whole
from meanfield.progress import log, task
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.loading import Source
from meanfield.scenario.scenario import SPECIES


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """`table` has a row for each point. `folder` is where the sweep was kept, if anywhere."""

    folder: Path | None
    _points: Points
    _rows: pd.DataFrame

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"summary": self._rows}

    def _label_columns(self) -> dict[str, list[str]]:
        return {
            "summary": [name for name in self._rows.columns[: self._rows.columns.get_loc("regime")] if name not in KEYS]
        }

    def _facts(self) -> dict[str, Any]:
        return {"points": self._rows}

    def _summary(self) -> str:
        rows, options = self._rows, self._call.options
        names = list(rows.columns[: rows.columns.get_loc("regime")])
        names = [name for name in names if name != "actions" or not self._points.plans]
        paired = "difference_either" in rows
        shown = rows if len(rows) <= 30 else rows.iloc[:: -(-len(rows) // 20)]
        scenarios = [self._points.scenario(index) for index in shown.index]
        most_lost = max(scenarios, key=lambda scenario: sum(already_lost(scenario).values()))
        columns = {"extinction_either": "extinct", "below_mvp_either": "below MVP"}
        if (who := species_at_stake(most_lost)) != "either":
            columns[f"extinction_{who}"] = f"{who} extinct"
        lines = [
            [
                *(number(row[name], 6) if isinstance(row[name], float) else str(row[name]) for name in names),
                row["regime"],
                number(row["mean_prey"]),
                number(row["mean_predators"]),
                *(
                    "left out" if pd.isna(row[name]) else str(Risk(*(row[name + end] for end in ("", "_low", "_high"))))
                    for name in columns
                ),
                *(
                    [percent(row["absent_either"]) if row["absent_either"] >= 0 else "left out", _difference(row)]
                    if paired
                    else []
                ),
            ]
            for row in shown.to_dict("records")
        ]
        return paragraphs(
            _answer(rows, scenarios, most_lost),
            f"{counted(len(rows), 'point')} of {counted(options['runs'], 'run')} each ({options['engine']} engine, "
            f"seed {self.seed}). Means and risks are at the horizon, and risks are for either species, with "
            f"95% intervals.",
            grid(
                [
                    [
                        *names,
                        "regime",
                        "mean prey",
                        "mean predators",
                        *columns.values(),
                        *["absent", "extinct, less the first plan"] * paired,
                    ],
                    *lines,
                ]
            ),
            "" if len(shown) == len(rows) else f"These are {len(shown)} of the rows; the table has them all.",
            *_notes(rows, scenarios),
        )

    def _panels(self) -> Panels:
        from experiments.sweeps.drawing import panels

        return panels(self._points, self._rows)


def _answer(rows: pd.DataFrame, scenarios: list[Scenario], most_lost: Scenario) -> str:
    """Any species that is already lost, and then the range of the risk. `scenarios` are those of some rows."""
    sentences = [lost_words(most_lost)]
    if any(already_lost(scenario) != already_lost(most_lost) for scenario in scenarios):
        sentences.append("That holds at only some points of the sweep.")
    for who in dict.fromkeys(["either", species_at_stake(most_lost)]):
        risks = rows[f"extinction_{who}"].dropna()
        species = "a species" if who == "either" else f"the {who}"
        if risks.nunique() == 1:
            sentences.append(f"The risk of losing {species} is {percent(risks.min())} throughout.")
        elif len(risks):
            sentences.append(
                f"The risk of losing {species} runs from {percent(risks.min())} to {percent(risks.max())}."
            )
    return " ".join(sentences).strip()


def _notes(rows: pd.DataFrame, scenarios: list[Scenario]) -> list[str]:
    """What the risks of the rows cover, where that is not plain from the table."""
    notes = []
    for name in SPECIES:
        left_out = rows[f"extinction_{name}"].isna()
        if left_out.any() and not left_out.all():
            notes.append(f"Some points start with no {name}. Their risks leave the {name} out.")
    if any(scenario.uncertain for scenario in scenarios):
        notes.append("Means and risks are averages over the draws. The regime is that of the scenario's own values.")
    return notes


def _difference(row: dict[str, Any]) -> str:
    change, low, high = (100 * row[f"difference_either{end}"] for end in ("", "_low", "_high"))
    return f"{change:+.1f} points ({low:+.1f} to {high:+.1f})" if high > low else ""


def _fill(store: Store, points: Points, job: Job, runs: int, pool: Pool) -> None:
    firsts = range(0, runs, size := chunks.PIECE[job.engine])

    def tasks() -> Iterable[partial]:
        for point in range(len(points)):
            if missing := [first for first in firsts if not store.has(point, first)]:
                own = Job(
                    points.scenario(point),
                    chunks.point_seed(job.seed, points.baseline(point)),
                    job.engine,
                    job.model,
                    by_patch=False,
                )
                yield from (
                    partial(
                        chunks.work, own, point, first, min(first + size, runs), points.paired is not None, runs <= size
                    )
                    for first in missing
                )

    total = len(points) * len(firsts)
    if done := len(store):
        log.info(f"Resuming with seed {job.seed}: {done:,} of {total:,} pieces are already done.")
    with task("Sweeping", total) as advance:
        advance(done)
        for piece in pool.results(tasks(), compiled=False, ordered=False, advance=advance):
            store.add(*piece)


def _shown(key: str, value: Any) -> Any:
    if not isinstance(value, tuple):
        return value
    return str(plain(value)) if key == "response" else value_text(value)


def _summary(store: Store, points: Points, seed: int, runs: int) -> pd.DataFrame:
    with_actions = bool(points.base.actions) or any("actions" in keys for keys in points.axes)

    def row(point: int) -> dict[str, Any]:
        own, first = store.pieces(point), points.baseline(point)
        found = chunks.row(points.scenario(point), runs, own, with_actions)
        if points.paired is not None:
            found |= chunks.differences(own, own if first == point else store.pieces(first), runs)
        found["seed"] = chunks.point_seed(seed, first)
        found |= chunks.time_columns(points.scenario(point), own)
        values = {name: _shown(name, value) for name, value in points.values(point).items()}
        return {
            f"label_{name}" if name in found and name not in KEYS else name: value for name, value in values.items()
        } | found

    blocks = (range(start, min(start + 500, len(points))) for start in range(0, len(points), 500))
    return pd.concat((pd.DataFrame(map(row, block)) for block in blocks), ignore_index=True)


@checked
def sweep(
    scenario: Source = "patch",
    *,
    vary: Mapping[str, Any] | Iterable[str] | None = None,
    table: Data | None = None,
    plans: Mapping[str, Any] | None = None,
    runs: int = 200,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    out: str | os.PathLike | bool = False,
    overwrite: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **changes: Any,
) -> Sweep:
    """An ensemble for each combination in `vary`, as in {"C": "2:20:10", "K": [500, 1000]}, and each row of `table`.

    With a folder as `out`, pieces are saved as they finish and the same call resumes. `out=True` picks a folder.
    `plans` are sets of actions by name. Each meets the same weather, and is held against the first.

    >>> len(attofox.sweep("small-patch", vary={"area": [1, 2]}, seed=1, workers=1).table)
    2
    """
    base, runs, pool = load_scenario(scenario, **changes), run_count(runs), Pool(workers, scheduler)
    engine = engine_for(engine, model)
    seed = None if seed is None else whole("seed", seed, 0)
    rows = None if table is None else keyed_table(table, sheet, decimal)
    points = plan(base, vary, rows, plans)
    check_points(points, engine, model)
    warnings = (*(rows.warnings if rows else ()), *warned(warnings_of(points, engine, model)))
    asked = recorded(Job(points.scenario(0), 0, engine, model, by_patch=False), runs) | {"seed": seed}
    grid_of = {"scenario": base.to_dict(), "grid": list(points.vary.items()), "table": points.table}
    with resumed("sweep", asked | grid_of, out, overwrite) as (store, folder, seed):
        job = Job(points.scenario(0), seed, engine, model, by_patch=False)
        _fill(store, points, job, runs, pool)
        options = recorded(job, runs) | {"vary": points.vary, "table": points.table or None}
        if points.plans:
            others = {key: values for key, values in points.vary.items() if key != "actions"}
            options |= {"vary": others, "plans": dict(zip(points.plans, points.vary["actions"], strict=True))}
        result = Sweep(Call("sweep", base, options, warnings), folder, points, _summary(store, points, job.seed, runs))
        if folder:
            result.save(folder, overwrite=True)
    return result
