import copy
import gc
import weakref

import mesa
import pytest
from helpers import (
    CATASTROPHES,
    CLOCKS,
    WEATHER,
    Z,
    line,
    mean_z,
    small,
)

from abm import Patch, Predator, Prey
from experiments import (
    ensemble,
)


class Homing(Prey):
    def destination(self):
        return self.model.sites[0]


class Heir(Predator):
    def __init__(self, model, parent=None):
        super().__init__(model, parent)
        self.b = (parent or self).b


class Mine(Patch):
    prey_class, predator_class = Homing, Heir


@pytest.mark.parametrize("clock", CLOCKS)
def test_animals_live_in_mesas_cells_and_choose_where_they_go(clock):
    patch = Mine(line(clock, horizon=8, dispersal_prey=0.3), rng=1)
    assert [len(cell.agents) for cell in patch.space.all_cells] == [26, 40, 10]
    patch.run_model()
    assert isinstance(patch.space, mesa.discrete_space.DiscreteSpace)
    assert all(animal in animal.cell.agents for animal in patch.agents) and len(patch.space.agents) == len(patch.agents)
    assert [cell.name for cell in patch.sites[1].neighborhood] == ["1", "3"]
    dead = patch.table().dropna(subset="died")
    moved = dead[dead.born_in != dead.died_in]
    assert set(moved.query("species == 'prey'").died_in) == {"1"} and "travelling" in set(dead.cause)


def test_a_linked_model_can_be_copied_and_is_freed():
    patch = Patch(line(horizon=3), rng=1)
    assert len(patch.sites[0].get_neighborhood(2)) == 2
    twin, held = copy.deepcopy(patch), weakref.ref(patch)
    for each in (patch, twin):
        each.run_model()
    assert patch.table().equals(twin.table())
    del patch
    gc.collect()
    assert held() is None


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_life_table_names_catastrophes_and_removals(clock):
    patch = Patch(
        small(
            clock,
            area=5,
            horizon=4,
            actions=[{"time": 1, "prey": -7}],
            **CATASTROPHES | {"catastrophe_rate": 1, "catastrophe_prey": 0.1},
        ),
        rng=1,
    )
    patch.run_model()
    causes = patch.table().cause.value_counts()
    assert causes["removal"] == 7 and causes["catastrophe"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
def test_own_traits_combine_with_the_weather(clock):
    class Frail(Patch):
        predator_class = type("Frail", (Predator,), {"s": 0.6})

    scenario = small(clock, area=3, horizon=4, **WEATHER)
    own = ensemble(scenario, model=Frail, runs=200, seed=1, workers=1)
    assert mean_z(own, ensemble(scenario.replace(s=0.6, weather_predators=0.2), runs=10_000, seed=1)) < Z
