import math

import mesa
import numpy as np
import pytest
from helpers import CLOCKS, Z, mean_z, small

from abm import Patch, Predator, Prey
from experiments import compare, ensemble, replay
from meanfield import InputError


def finished(patch):
    while patch.running:
        patch.step()
    return patch


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_life_table_accounts_for_every_animal(clock):
    patch = finished(Patch(small(clock, area=3, horizon=20), rng=1))
    table = patch.table()
    prey, predators = (table[table.species == name] for name in ("prey", "predators"))
    assert (prey.cause == "killed").sum() == predators.kills.sum() > 0
    assert table.offspring.sum() == table.parent_id.notna().sum() == len(table) - sum(patch.parameters.founders)
    assert table.cause.isna().sum() == len(patch.agents) == len(patch.prey) + len(patch.predators)
    assert table.age.to_numpy() == pytest.approx(table.died.fillna(20) - table.born)
    assert isinstance(patch.prey[0], mesa.Agent)
    assert patch.datacollector.get_model_vars_dataframe().iloc[-1].tolist() == [
        20,
        len(patch.prey),
        len(patch.predators),
    ]


@pytest.mark.parametrize("clock", CLOCKS)
def test_under_tally_a_predator_breeds_at_every_cth_kill(clock):
    table = finished(Patch(small(clock, area=5, horizon=15, conversion="tally", C=3, s=0.15), rng=1)).table()
    predators = table[table.species == "predators"]
    assert predators.offspring.any() and (predators.offspring == predators.kills // 3).all()


class Keen(Predator):
    b, C, s = 0.06, 1.5, 0.4


class Fertile(Prey):
    r = 0.8


class OtherSpecies(Patch):
    prey_class, predator_class = Fertile, Keen


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
def test_agents_act_on_their_own_traits(clock):
    scenario = small(clock, area=2, horizon=4)
    own = ensemble(scenario, model=OtherSpecies, runs=400, seed=1, workers=1)
    assert mean_z(own, ensemble(scenario.replace(r=0.8, b=0.06, C=1.5, s=0.4), runs=10_000, seed=1)) < Z


@pytest.mark.parametrize("clock", CLOCKS)
def test_kills_go_to_each_predator_in_proportion_to_its_own_b(clock):
    patch = Patch(small(clock, r=0, s=0, C=1e9, prey=20_000, predators=2, horizon=5), rng=1)
    weak, strong = patch.predators
    weak.b, strong.b = 0.02, 0.06
    finished(patch)
    kills = weak.kills + strong.kills
    assert strong.kills / kills == pytest.approx(0.75, abs=Z * math.sqrt(0.1875 / kills))
    assert kills / 20_000 == pytest.approx(1 - (0.92**5 if clock == "discrete" else math.exp(-0.4)), abs=Z * 0.0034)


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
def test_a_heritable_kill_probability_evolves_upwards(clock):
    class Heir(Predator):
        def __init__(self, model, parent=None):
            super().__init__(model, parent)
            self.b = (parent or self).b * self.random.lognormvariate(0, 0.15)

    class Evolving(Patch):
        predator_class = Heir

    scenario = small(clock, area=10, horizon=25, dt=0.5)
    assert np.mean([predator.b for predator in finished(Evolving(scenario, rng=1)).predators]) > 1.2 * scenario.b
    result = compare(scenario, model=Evolving, runs=12, seed=1, workers=2)
    assert result.mean[0, -1] < 0.8 * result.meanfield.prey[-1]
    folder = result.save("own")
    with pytest.raises(InputError, match="Evolving"):
        replay(folder)
    assert (replay(folder, model=Evolving, workers=1).paths == result.paths).all()
