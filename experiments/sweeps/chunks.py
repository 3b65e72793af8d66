"""A piece of a sweep, some runs at one point, and the row that a point's pieces add up to."""

import base64
import math
import zlib
from functools import partial
from typing import Any

import numpy as np

from abm.jobs import Job
from abm.runs.streams import Streams
from experiments.batches.gathering import batches
from experiments.statistics.censoring import Measure, median, restricted_mean
from experiments.statistics.risks import EVENTS, WHO, Outcomes, Risk, paired_difference, taking_part
from meanfield import LimitError, Scenario, equilibria, regime
from meanfield.progress import Tick, part_of
from meanfield.scenario.scenario import SPECIES

PIECE = {"counts": 2048, "mesa": 8, "equations": 2048}  # runs
_THEORY = ("regime", *(f"{what}_{name}" for what in ("equilibrium", "cycle_low", "cycle_high") for name in SPECIES))


def point_seed(seed: int, point: int) -> int:
    """A seed for one point, unrelated to its neighbours', and short enough for a spreadsheet."""
    return Streams(seed).spawn(point).short_seed()


def work(job: Job, point: int, first: int, last: int, paired: bool, whole: bool, tick: Tick) -> tuple[int, int, dict]:
    """Sums over a range of runs, which can be added to those of other pieces. The first also solves the equations.

    One that is the `whole` of its point keeps the measures of its times of extinction, and any other the times.
    """
    sums: dict[str, float] = {}
    times: dict[str, list[np.ndarray]] = {who: [] for who in WHO}
    starts = batches(job, first, last, spread=False)
    for index, start in enumerate(starts):
        batch = job.run(start, min(starts.step, last - start), part_of(tick, index, len(starts)))
        outcomes = Outcomes(job.scenario, batch.outcomes)
        late = batch.counts[:, :, (batch.counts.shape[2] - 1) // 2 + 1 :]
        found = {f"{event}_{who}": np.isfinite(outcomes.times(event, who)).sum() for event in EVENTS for who in WHO}
        for i, name in enumerate(SPECIES):
            found |= {f"mean_{name}": late[:, i, -1].sum(), f"late_mean_{name}": late[:, i].mean(axis=1).sum()}
        found |= {"escaped": outcomes.escaped, "capped_steps": outcomes.capped_steps}
        for who in WHO:
            times[who].append(outcomes.times("extinction", who))
            found[f"absent_{who}"] = outcomes.gone(who).sum()
        sums = {name: sums.get(name, 0.0) + float(value) for name, value in found.items()}
    lost = {who: np.concatenate(each) for who, each in times.items()}
    return (
        point,
        first,
        {
            "sums": sums,
            "lost": {who: np.packbits(np.isfinite(own)).tobytes().hex() for who, own in lost.items() if paired},
            "times": _measures(job.scenario, lost)
            if whole
            else base64.b64encode(zlib.compress(np.column_stack([lost[name] for name in SPECIES]).tobytes())).decode(),
            "theory": _theory(job.scenario.rounded()) if first == 0 else {},
        },
    )


def _measures(scenario: Scenario, times: dict[str, np.ndarray]) -> dict[str, float]:
    columns: dict[str, float] = {}
    part = taking_part(scenario)
    for name, measure in (
        ("median_time", median),
        ("restricted_mean_time", partial(restricted_mean, horizon=scenario.times[-1])),
    ):
        for who in WHO:
            found = vars(measure(times[who]) if who in part else Measure()).values()
            columns |= {
                f"{name}_{who}{end}": math.nan if value is None else float(value)
                for end, value in zip(("", "_low", "_high"), found, strict=True)
            }
    return columns


def time_columns(scenario: Scenario, pieces: list[dict]) -> dict[str, float]:
    if len(pieces) == 1:
        return pieces[0]["times"]
    packed = b"".join(zlib.decompress(base64.b64decode(piece["times"])) for piece in pieces)
    prey, predators = np.frombuffer(packed).reshape(-1, 2).T
    return _measures(scenario, dict(zip(WHO, (prey, predators, np.minimum(prey, predators)), strict=True)))


def _theory(scenario: Scenario) -> dict[str, Any]:
    """The regime; the equilibrium that is reached, or else the one with both species; and any cycle's range."""
    try:
        fate = regime(scenario)
    except LimitError:
        return {"regime": "undecided"}
    point = fate.equilibrium or next((e for e in equilibria(scenario)[::-1] if e.prey and e.predators), None)
    theory: dict[str, Any] = {"regime": fate.regime}
    for name in SPECIES:
        if point:
            theory[f"equilibrium_{name}"] = getattr(point, name)
        if fate.cycle:
            theory[f"cycle_low_{name}"], theory[f"cycle_high_{name}"] = getattr(fate.cycle, name)
    return theory


def row(scenario: Scenario, runs: int, pieces: list[dict], with_actions: bool) -> dict[str, Any]:
    sums = {name: math.fsum(piece["sums"][name] for piece in pieces) for name in pieces[0]["sums"]}
    columns = {name: pieces[0]["theory"].get(name, math.nan) for name in _THEORY}
    columns |= {f"{kind}_{name}": sums[f"{kind}_{name}"] / runs for kind in ("mean", "late_mean") for name in SPECIES}
    part = taking_part(scenario)
    for event in (*EVENTS, "absent") if with_actions else EVENTS:
        for who in WHO:
            name = f"{event}_{who}"
            risk = Risk.counted(int(sums[name]), runs) if who in part else Risk(math.nan, math.nan, math.nan)
            columns |= {name: risk.probability, f"{name}_low": risk.low, f"{name}_high": risk.high}
    return columns | {"escaped": int(sums["escaped"]), "capped_steps": int(sums["capped_steps"]), "runs": runs}


def differences(pieces: list[dict], baseline: list[dict], runs: int) -> dict[str, float]:
    """How much a plan changes each risk of extinction, from the runs in which it and the first plan end differently."""
    columns: dict[str, float] = {}
    for who in WHO:
        own, first = (int("".join(piece["lost"][who] for piece in each), 16) for each in (pieces, baseline))
        found = paired_difference((own & ~first).bit_count(), (first & ~own).bit_count(), runs)
        names = (f"difference_{who}{end}" for end in ("", "_low", "_high"))
        columns |= dict(zip(names, (0.0, 0.0, 0.0) if pieces is baseline else found, strict=True))
    return columns
