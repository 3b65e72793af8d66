import math

import numpy as np
import pytest
from helpers import CLOCKS, OPTIONS, Z, small, z_score
from pytest import approx
from scipy import stats

from abm.exact import transient
from abm.exact.continuous import ContinuousSolver
from abm.exact.questions import Thresholds
from abm.exact.solving import first_loss
from experiments import ensemble, extinction, mvp
from meanfield import InputError, LimitError, preset


def exact(scenario):
    return extinction(scenario, exact=True, workers=1)


def either_by(result, time):
    rows = result.tables["risk_over_time"].query("event == 'extinction' and species == 'either' and time == @time")
    return rows.probability.item()


def test_the_small_patch_on_the_discrete_clock():
    result = exact(small(horizon=20))
    assert result.extinction["either"].probability == approx(0.3146861, abs=5e-8)
    assert result.mean_time == approx(41.01681, abs=5e-6)
    assert 0 < result.error_bound < 1e-8


def test_the_small_patch_on_the_continuous_clock():
    result = exact(small("continuous"))
    assert [either_by(result, 20), either_by(result, 50)] == approx([0.2906933, 0.6872812], abs=5e-8)
    assert (result.mean_time, result.prey_first) == (approx(43.855955, abs=5e-7), approx(0.1846286, abs=5e-8))
    assert result.quasi_stationary.probability.sum() == approx(1)


@pytest.mark.slow
def test_the_small_patch_at_area_4():
    scenario = small("continuous", area=4)
    assert first_loss(scenario)[0] == approx(0.00238075, abs=5e-9)
    assert ContinuousSolver(scenario, 1).lifetime(Thresholds(1, 1)).mean == approx(14284.92, abs=5e-3)


def test_the_discrete_clock_at_area_2():
    scenario = small(area=2, horizon=20)
    simulated = extinction(scenario, runs=200_000, seed=1, until="first").extinction["either"]
    assert abs(z_score(simulated.probability, first_loss(scenario)[0], 200_000)) < Z


@pytest.mark.slow
def test_a_mean_time_of_1e15():
    scenario = preset(clock="continuous", r=2, K=2, b=1, s=1, C=1, prey=1, predators=1, area=150)
    assert ContinuousSolver(scenario, 1).lifetime(Thresholds(1, 1)).mean == approx(6.2504147e15, rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [1e5, 1e41])
def test_a_mean_time_of_1e41_and_the_risk_that_goes_with_it(horizon):
    result = exact(preset(clock="continuous", r=1, K=100, prey=100, predators=0, horizon=horizon, dt=horizon / 10))
    assert result.mean_time == approx(2.7432684e41, rel=1e-7)
    assert result.extinction["prey"].probability == approx(
        -math.expm1(-horizon / 2.7432684e41), rel=1e-7 + 10 / horizon, abs=0
    )


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_tiny_risk_keeps_its_relative_accuracy(clock):
    result = exact(preset(clock=clock, prey=0, predators=60, horizon=3))
    each = 1 - 0.9**3 if clock == "discrete" else -math.expm1(-0.3)
    assert result.extinction["predators"].probability == approx(each**60, rel=1e-6, abs=0)
    assert result.below_mvp["predators"].probability == approx(stats.binom.cdf(9, 60, 1 - each), rel=1e-6, abs=0)


def test_the_krylov_steps_agree_with_uniformisation(monkeypatch):
    solver = ContinuousSolver(small("continuous", horizon=200), 1)
    monkeypatch.setattr(transient, "AFFORDABLE", 1e10)
    (plain,) = solver.exits_over_time([Thresholds(1, 0)])
    monkeypatch.setattr(transient, "AFFORDABLE", 1e5)
    (quick,) = solver.exits_over_time([Thresholds(1, 0)])
    assert quick[-1, 0] == approx(plain[-1, 0], rel=1e-7)
    assert quick == approx(plain, abs=2e-6)


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_quasi_stationary_distribution_is_where_lasting_runs_are(clock):
    lasting = exact(small(clock, horizon=1)).quasi_stationary
    runs = ensemble(small(clock, horizon=70), runs=50_000, seed=1)
    error = runs.sd_alive[:, -1] / math.sqrt(runs.table.runs_alive.iloc[-1])
    assert (np.abs(lasting.probability @ lasting[["prey", "predators"]] - runs.mean_alive[:, -1]) < Z * error).all()


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("name", OPTIONS)
def test_both_engines_agree_with_the_exact_risks(name, clock):
    scenario = small(clock, horizon=10, mvp=4, **OPTIONS[name])
    truth = exact(scenario)
    for engine, runs in (("counts", 100_000), ("mesa", 300)):
        result = extinction(scenario, runs=runs, seed=2, engine=engine, workers=1)
        for event in ("extinction", "below_mvp"):
            for who, risk in getattr(result, event).items():
                assert abs(z_score(risk.probability, getattr(truth, event)[who].probability, runs)) < Z, (
                    engine,
                    event,
                    who,
                )


@pytest.mark.slow
def test_the_smallest_viable_area():
    assert 2.45 < mvp(small("continuous"), exact=True).minimum < 2.5


@pytest.mark.slow
def test_more_founders_are_not_always_safer():
    scenario = small("continuous", prey=40, horizon=10)
    survival = [1 - first_loss(scenario.replace(predators=count))[0] for count in (1, 3, 4, 5, 7, 20)]
    assert survival == approx([0.582, 0.882, 0.908, 0.912, 0.893, 0.586], abs=5e-4)
    reachable, beyond = (mvp(scenario, vary="predators", survival=target, exact=True) for target in (0.9, 0.95))
    assert (reachable.minimum, reachable.maximum, beyond.minimum) == (4, 6, None)
    assert "The best is 5 founding predators" in beyond.summary()


@pytest.mark.parametrize("scenario", [preset(), preset(clock="continuous", area=10), preset(area=1e6)])
def test_too_large_a_problem_is_refused_with_its_size(scenario):
    with pytest.raises(LimitError, match=r"at least [\d,]+ states.*simulate, or give --rare"):
        exact(scenario)


def test_tally_is_refused():
    with pytest.raises(InputError, match="tally"):
        exact(small(conversion="tally"))


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_species_that_cannot_die_has_no_risk_and_no_mean_time(clock):
    result = exact(small(clock, prey=0, s=0))
    assert (result.extinction["either"].probability, result.mean_time) == (0, math.inf)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_start_below_the_cutoff_is_lost_at_once(clock):
    result = exact(small(clock, cutoff=10, horizon=5))
    assert (result.extinction["predators"].probability, result.mean_time, result.prey_first) == (1, 0, 0)
