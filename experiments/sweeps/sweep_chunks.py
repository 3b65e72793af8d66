"""One chunk of a sweep: some of the runs at one point, reduced to what can be combined with the point's other chunks.

A chunk's content has four entries:

- `sums`: counts and sums over its runs, which add up across chunks.
- `lost`: if plans are compared, one bit for each run, which says whether it lost a species.
- `times`: its runs' times of extinction, compressed. A point's only chunk keeps just their median and mean.
- `theory`: in a point's first chunk, what the equations do there.
"""

import base64
import math
import zlib
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from abm.engines import ENGINES
from abm.jobs import Job
from abm.runs.batch import Batch
from abm.runs.streams import Streams
from experiments.batches.gathering import batches
from experiments.statistics.censoring import Measure, median, restricted_mean
from experiments.statistics.risks import EVENTS, WHO, Outcomes, taking_part, with_sexes
from experiments.sweeps.columns import interval_columns
from experiments.sweeps.points import Points
from experiments.sweeps.resuming import ChunkTask, ResumableWork
from experiments.sweeps.store import Chunk
from experiments.sweeps.theory import theory_at_point
from meanfield import Scenario
from meanfield.progress import Tick, part_of
from meanfield.scenario.scenario import SPECIES

RUNS_PER_CHUNK = 2048
AGENT_RUNS_PER_CHUNK = 8  # a run of agents takes far longer


def point_seed(seed: int, point: int) -> int:
    """Return a seed for one point, unrelated to its neighbours', and short enough for a spreadsheet."""
    return Streams(seed).spawn(point).short_seed()


def chunk_runs(engine: str, runs: int) -> list[range]:
    """Return the numbers of the runs in each chunk of a point."""
    size = AGENT_RUNS_PER_CHUNK if ENGINES[engine].has_agents else RUNS_PER_CHUNK
    return [range(start, min(start + size, runs)) for start in range(0, runs, size)]


def missing_tasks(work: ResumableWork, points: Points, engine: str, model: Any, runs: int) -> Iterator[ChunkTask]:
    """Yield a task for every chunk that is not yet saved. Plans share the seed of their baseline."""
    chunks = chunk_runs(engine, runs)
    simulate = partial(simulate_chunk, compares_plans=points.compares_plans, is_only_chunk=len(chunks) == 1)
    for point in range(len(points)):
        missing = [run_numbers for run_numbers in chunks if not work.store.has(point, run_numbers.start)]
        if not missing:
            continue
        seed = point_seed(work.seed, points.baseline(point))
        job = Job(points.scenario(point), seed, engine, model, by_patch=False)
        for run_numbers in missing:
            yield partial(simulate, job, point, run_numbers)


def simulate_chunk(
    job: Job, point: int, run_numbers: range, tick: Tick, *, compares_plans: bool, is_only_chunk: bool
) -> Chunk:
    """Simulate some runs at a point, and return their chunk."""
    sums, extinction_times = _simulate(job, run_numbers, tick)
    content: dict[str, Any] = {"sums": sums, "lost": {}, "theory": {}}
    if compares_plans:
        content["lost"] = {who: _pack_losses(times) for who, times in extinction_times.items()}
    if is_only_chunk:
        content["times"] = _time_measures(job.scenario, extinction_times)
    else:
        content["times"] = _pack_times(extinction_times)
    if run_numbers.start == 0:
        content["theory"] = theory_at_point(job.scenario.rounded())
    return Chunk(point, run_numbers.start, content)


def time_columns(scenario: Scenario, contents: list[dict[str, Any]]) -> dict[str, float]:
    """Return the median and the restricted mean time to extinction, from the contents of all of a point's chunks."""
    if len(contents) == 1:
        return contents[0]["times"]
    return _time_measures(scenario, _unpack_times(contents))


def loss_bits(contents: list[dict[str, Any]], who: str) -> int:
    """Return a number with one bit for each of a point's runs. The bit is set if that run lost the species."""
    hexadecimal = "".join(content["lost"][who] for content in contents)
    return int(hexadecimal, 16)


def _simulate(job: Job, run_numbers: range, tick: Tick) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """Simulate runs batch by batch. Return their sums, and every run's times of extinction (inf for none)."""
    sums: dict[str, float] = defaultdict(float)
    times: dict[str, list[np.ndarray]] = {who: [] for who in WHO}
    starts = batches(job, run_numbers.start, run_numbers.stop, spread=False)
    for index, start in enumerate(starts):
        count = min(starts.step, run_numbers.stop - start)
        batch = job.run(start, count, part_of(tick, index, len(starts)))
        outcomes = Outcomes.of(job.scenario, batch)
        for name, value in _batch_sums(batch, outcomes).items():
            sums[name] += float(value)
        for who in WHO:
            times[who].append(outcomes.times("extinction", who))
    return dict(sums), {who: np.concatenate(times[who]) for who in WHO}


def _batch_sums(batch: Batch, outcomes: Outcomes) -> dict[str, Any]:
    """Return sums over a batch's runs, each under the name of the column that it will give."""
    sums: dict[str, Any] = {"escaped": outcomes.escaped, "capped_steps": outcomes.capped_steps}
    for who in WHO:
        for event in EVENTS:
            sums[f"{event}_{who}"] = np.isfinite(outcomes.times(event, who)).sum()
        sums[f"absent_{who}"] = outcomes.absent_at_end(who).sum()
    for who in with_sexes(outcomes.scenario):
        sums[f"one_sex_{who}"] = outcomes.has_one_sex(who).sum()  # NaN if it is unknown for any run
    steps = batch.counts.shape[2] - 1
    second_half = batch.counts[:, :, steps // 2 + 1 :]  # by run, species and time
    for index, species in enumerate(SPECIES):
        sums[f"mean_{species}"] = second_half[:, index, -1].sum()
        sums[f"late_mean_{species}"] = second_half[:, index].mean(axis=1).sum()
    return sums


def _pack_losses(extinction_times: np.ndarray) -> str:
    """Return one bit for each run, set if it had an extinction, as hexadecimal text."""
    return np.packbits(np.isfinite(extinction_times)).tobytes().hex()


def _pack_times(extinction_times: dict[str, np.ndarray]) -> str:
    """Return both species' times of extinction as compressed text."""
    by_run = np.column_stack([extinction_times[species] for species in SPECIES])
    return base64.b64encode(zlib.compress(by_run.tobytes())).decode()


def _unpack_times(contents: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    """Return the times of extinction that `_pack_times` put in several chunks."""
    raw = b"".join(zlib.decompress(base64.b64decode(content["times"])) for content in contents)
    prey, predators = np.frombuffer(raw).reshape(-1, len(SPECIES)).T
    return {"prey": prey, "predators": predators, "either": np.minimum(prey, predators)}


def _time_measures(scenario: Scenario, extinction_times: dict[str, np.ndarray]) -> dict[str, float]:
    """Return the columns of the median and the restricted mean time. A value that the runs do not reach is NaN."""
    present = taking_part(scenario)
    horizon = scenario.times[-1]
    columns: dict[str, Any] = {}
    for name, estimate in (
        ("median_time", median),
        ("restricted_mean_time", partial(restricted_mean, horizon=horizon)),
    ):
        for who in WHO:
            time = estimate(extinction_times[who]) if who in present else Measure()
            columns |= interval_columns(f"{name}_{who}", time.value, time.low, time.high)
    return {name: math.nan if value is None else float(value) for name, value in columns.items()}
