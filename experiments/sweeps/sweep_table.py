"""The table of a sweep: a row for each point, added up from the point's chunks."""

import math
from typing import Any

import pandas as pd

from experiments.io.formats import plain
from experiments.io.scenarios import value_text
from experiments.statistics.risks import EVENTS, WHO, Risk, paired_difference, taking_part
from experiments.sweeps.columns import interval_columns, risk_columns
from experiments.sweeps.points import Points
from experiments.sweeps.resuming import ResumableWork
from experiments.sweeps.sweep_chunks import loss_bits, point_seed, time_columns
from meanfield import Scenario
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.scenario import SPECIES

ROWS_AT_A_TIME = 500  # rows take far more memory as dictionaries than in a table
_LEFT_OUT = Risk(math.nan, math.nan, math.nan)


def sweep_table(work: ResumableWork, points: Points, runs: int) -> pd.DataFrame:
    """Return the table of a sweep whose chunks are all saved."""
    blocks = []
    for start in range(0, len(points), ROWS_AT_A_TIME):
        stop = min(start + ROWS_AT_A_TIME, len(points))
        rows = [_row(work, points, point, runs) for point in range(start, stop)]
        blocks.append(pd.DataFrame(rows))
    return pd.concat(blocks, ignore_index=True)


def _row(work: ResumableWork, points: Points, point: int, runs: int) -> dict[str, Any]:
    """Return a point's row: first its keys and labels, and then all that was measured there."""
    scenario = points.scenario(point)
    baseline = points.baseline(point)
    contents = work.store.contents(point)
    sums = _add_up(contents)
    events = list(EVENTS)
    if points.base.actions or "actions" in points.varied_keys:
        events.append("absent")  # a release can bring back a species that has died out

    measured = _theory_columns(contents[0]["theory"])
    measured |= _mean_columns(sums, runs)
    measured |= _event_columns(scenario, events, sums, runs)
    measured |= {"escaped": int(sums["escaped"]), "capped_steps": int(sums["capped_steps"]), "runs": runs}
    if points.compares_plans:
        baseline_contents = None if point == baseline else work.store.contents(baseline)
        measured |= _difference_columns(contents, baseline_contents, runs)
    measured["seed"] = point_seed(work.seed, baseline)
    measured |= time_columns(scenario, contents)
    if points.has_sexes:
        measured |= _one_sex_columns(sums, runs)

    row = {}
    for name, value in points.values(point).items():
        clashes = name in measured and name not in KEYS
        heading = f"label_{name}" if clashes else name
        row[heading] = _cell(name, value)
    return row | measured


def _add_up(contents: list[dict[str, Any]]) -> dict[str, float]:
    """Return the sums over all of a point's runs."""
    return {name: math.fsum(content["sums"][name] for content in contents) for name in contents[0]["sums"]}


def _theory_columns(theory: dict[str, Any]) -> dict[str, Any]:
    """Return what the equations do, with NaN where they have no equilibrium or no cycle."""
    columns = {"regime": theory["regime"]}
    for quantity in ("equilibrium", "cycle_low", "cycle_high"):
        for species in SPECIES:
            name = f"{quantity}_{species}"
            columns[name] = theory.get(name, math.nan)
    return columns


def _mean_columns(sums: dict[str, float], runs: int) -> dict[str, float]:
    """Return each species' mean at the horizon, and over the second half of the time."""
    names = [f"{quantity}_{species}" for quantity in ("mean", "late_mean") for species in SPECIES]
    return {name: sums[name] / runs for name in names}


def _event_columns(scenario: Scenario, events: list[str], sums: dict[str, float], runs: int) -> dict[str, float]:
    """Return the risk of each event for each species, with NaN for a species that is left out."""
    present = taking_part(scenario)
    columns: dict[str, float] = {}
    for event in events:
        for who in WHO:
            name = f"{event}_{who}"
            risk = Risk.counted(int(sums[name]), runs) if who in present else _LEFT_OUT
            columns |= risk_columns(name, risk)
    return columns


def _one_sex_columns(sums: dict[str, float], runs: int) -> dict[str, float]:
    """Return the risk of ending with one sex. It is NaN for a species without sexes, and if some run's is unknown."""
    columns: dict[str, float] = {}
    for who in WHO:
        name = f"one_sex_{who}"
        hits = sums.get(name, math.nan)
        columns |= risk_columns(name, _LEFT_OUT if math.isnan(hits) else Risk.counted(int(hits), runs))
    return columns


def _difference_columns(
    contents: list[dict[str, Any]], baseline_contents: list[dict[str, Any]] | None, runs: int
) -> dict[str, float]:
    """Return how much a plan changes each risk of extinction. The first plan has no baseline, and changes nothing.

    The estimate comes from the runs in which this plan and the first one end differently.
    """
    columns: dict[str, float] = {}
    for who in WHO:
        if baseline_contents is None:
            change = low = high = 0.0
        else:
            lost = loss_bits(contents, who)
            lost_at_baseline = loss_bits(baseline_contents, who)
            only_here = (lost & ~lost_at_baseline).bit_count()
            only_at_baseline = (lost_at_baseline & ~lost).bit_count()
            change, low, high = paired_difference(only_here, only_at_baseline, runs)
        columns |= interval_columns(f"difference_{who}", change, low, high)
    return columns


def _cell(key: str, value: Any) -> Any:
    """Return a key's value as a table can hold it. A value that is itself a table becomes text."""
    if not isinstance(value, tuple):
        return value
    if key == "response":
        return str(plain(value))
    return value_text(value)
