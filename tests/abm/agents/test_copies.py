"""A model that is pickled or copied goes on to the same result, and leaves its original alone."""

import copy
import pickle
import subprocess
import sys
from pathlib import Path

import mesa
import pytest
from helpers import CATASTROPHES, CLOCKS, ROOT, WEATHER, line, small

from abm import Patch, Predator

WORLD = WEATHER | CATASTROPHES | {"catastrophe_rate": 0.3, "catastrophe_prey": 0.2, "weather_memory": 0.5}
ACTIONS = [{"time": 1, "every": 2, "prey": -2, "predators": 1}]
SCENARIOS = {
    "one patch": lambda clock: small(clock, horizon=8),
    "tally": lambda clock: small(clock, horizon=8, conversion="tally"),
    "world": lambda clock: line(clock, horizon=8, actions=ACTIONS, cutoff=2, **WORLD),
}
COPIERS = {"pickle": lambda patch: pickle.loads(pickle.dumps(patch)), "deepcopy": copy.deepcopy}
every_copier = pytest.mark.parametrize("copier", COPIERS.values(), ids=COPIERS)


class Heir(Predator):
    def __init__(self, model, parent=None):
        super().__init__(model, parent)
        self.b = (parent or self).b * self.rng.lognormal(0, 0.1)


class Watched(Patch):
    """It has a step of its own, and every kind of reporter that Mesa offers."""

    predator_class = Heir

    def __init__(self, *arguments, **options):
        import statistics

        super().__init__(*arguments, **options)
        self.datacollector = mesa.DataCollector(
            model_reporters={
                "attribute": "now",
                "lambda": lambda patch, extra=1: len(patch.prey) + extra,
                "closure": lambda _: statistics.mean([len(self.prey), len(self.predators)]),
                "method": self.count_dead,
                "list": [lambda animals: len(animals), [self.prey]],
            },
            agent_reporters={"age": "age", "scaled": [lambda animal, by: animal.kills * by, [2]]},
            agenttype_reporters={Heir: {"b": "b"}},
        )

    def count_dead(self):
        return len(self.dead)

    def step(self):
        for animal in self.prey[:1]:
            animal.die("culled")
        super().step()


def outcome(patch):
    """Run to the end, and return everything that the model has recorded, as text."""
    patch.run_model()
    tables = [patch.table(), patch.datacollector.get_model_vars_dataframe()]
    if isinstance(patch, Watched):
        tables.append(patch.datacollector.get_agent_vars_dataframe())
        tables.append(patch.datacollector.get_agenttype_vars_dataframe(Heir))
    assert tables[0].unique_id.is_unique
    return "".join(table.to_csv() for table in tables)


@pytest.mark.slow
@every_copier
@pytest.mark.parametrize("model", [Patch, Watched])
@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize("clock", CLOCKS)
def test_a_copy_goes_on_to_the_same_result(clock, name, model, copier):
    scenario = SCENARIOS[name](clock)
    expected = outcome(model(scenario, rng=1))
    patch = model(scenario, rng=1)
    copies = [copier(patch)]
    for _ in range(3):
        patch.step()
    copies.append(copier(patch))
    copies.append(copier(copies[-1]))
    copies.append(copier(patch.prey[0]).model)
    for twin in copies:
        assert outcome(twin) == expected
    assert patch.now == 3 and outcome(patch) == expected


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
def test_a_pickle_goes_on_in_another_process(clock):
    patch = Watched(SCENARIOS["world"](clock), rng=1)
    patch.step()
    Path("patch.pickle").write_bytes(pickle.dumps(patch))
    script = (
        f"import pickle, sys; sys.path += {[str(Path(__file__).parent), str(ROOT / 'tests')]}; "
        "patch = pickle.load(open('patch.pickle', 'rb')); patch.run_model(); "
        "print(patch.table().to_csv(), patch.datacollector.get_model_vars_dataframe().to_csv(), sep='', end='')"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed and outcome(patch).startswith(printed)


@every_copier
def test_a_long_chain_of_patches_can_be_copied(copier):
    patch = Patch(small(patches=400, layout="line", prey=1, predators=0, dispersal_prey=0.5, horizon=2), rng=1)
    assert all(site.neighborhood for site in patch.sites)
    patch.step()
    assert outcome(copier(patch)) == outcome(patch)
