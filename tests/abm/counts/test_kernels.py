"""The vector kernel against the scalar one."""

import numpy as np
import pytest
from helpers import CLOCKS, OPTIONS, Z, small

from abm.compiled.compiler import kernel
from abm.counts.continuous import event
from abm.counts.discrete import step
from abm.counts.reference import reference_kernel
from abm.counts.tally import tally_step
from abm.jobs import Job
from abm.runs import run_record
from abm.runs.streams import ANIMALS, Streams
from experiments import compare
from meanfield.model.parameters import parameters


@pytest.mark.parametrize(
    ("clock", "conversion"), [(clock, conversion) for clock in CLOCKS for conversion in ("chance", "tally")]
)
def test_the_vector_kernel_gives_the_scalar_kernels_numbers(clock, conversion):
    discrete_move = tally_step if conversion == "tally" else step
    move = event if clock == "continuous" else discrete_move
    compiled = None
    runs = 40
    options = (
        [{}, {"area": 40, "C": 3}, OPTIONS["immigrants and cutoff"], {"C": 1}, {"C": 11, "b": 0.1}]
        if conversion == "tally"
        else [{"area": 9}, *OPTIONS.values()]
    )
    for changes in options:
        scenario = small(clock, horizon=15, conversion=conversion, **changes)
        p = parameters(scenario)
        record = run_record.new_run_record(scenario, runs)
        seeds = Streams(3).words(ANIMALS, 100, runs)
        tallies = np.zeros(3 * p.tally)
        compiled = compiled or kernel(reference_kernel(move), move.__name__, "", p, record, 0, seeds[0], tallies)
        for number in range(runs):
            compiled(p, record, number, seeds[number], tallies)
        batch = Job(scenario, 3).run(100, runs)
        np.testing.assert_array_equal(batch.counts, record.counts)
        timed = (
            slice(run_record.MINIMUM, run_record.ESCAPED)
            if scenario.dt != 1 and scenario.discrete
            else slice(run_record.FINAL)
        )
        np.testing.assert_array_equal(batch.outcomes[:, timed], record.outcomes[:, timed])


@pytest.mark.slow
@pytest.mark.parametrize(("predators", "kills"), [(3, 100), (200, 90), (40, 5000), (2, 3000)])
def test_kills_are_shared_out_as_if_one_by_one(predators, kills):
    scenario = small(conversion="tally", C=5, s=0, r=0, prey=kills, predators=predators, b=1 / predators, horizon=1)
    result = compare(scenario, runs=20_000, seed=1)
    births = (np.random.default_rng(1).multinomial(kills, [1 / predators] * predators, 20_000) // 5).sum(axis=1)
    assert result.mean[1, 1] - predators == pytest.approx(births.mean(), abs=Z * births.std() / 100)
    assert result.sd[1, 1] == pytest.approx(births.std(), rel=0.1)
