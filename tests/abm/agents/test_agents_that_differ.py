"""The Mesa agents' types and sexes: who gets which, who breeds, and how subclasses build on them."""

import copy
import math
import pickle

import numpy as np
import pytest
from helpers import CATASTROPHES, CLOCKS, INHERITED_SKILL, RISK_WITH_INHERITED_SKILL, WEATHER, Z, line, small, z_score

from abm import Patch, Predator, Prey
from abm.jobs import Job
from abm.runs.run_record import EXTINCT
from experiments.app.live import LiveRuns
from meanfield import InputError

PREY_TYPES = [{"name": "bold", "share": 1, "exposure": 2, "K": 50}, {"name": "shy", "share": 3, "r": 0.4}]
PREDATOR_TYPES = [{"name": "keen", "share": 1, "b": 0.06, "handling": 0.3}, {"name": "idle", "share": 2, "C": 1.5}]
EVERYTHING = {
    "prey_types": PREY_TYPES,
    "predator_types": PREDATOR_TYPES,
    "inheritance_prey": 0.5,
    "inheritance_predators": 0.8,
    "sexes_prey": True,
    "sexes_predators": True,
}


def finished(scenario, model=Patch, rng=1):
    patch = model(scenario, rng=rng)
    patch.run_model()
    return patch


def has_share(flags, share):
    return abs(z_score(np.mean(flags), share, len(flags))) < Z


@pytest.mark.parametrize(
    ("changes", "last_columns"),
    [
        ({}, ["s"]),
        ({"sexes_prey": True}, ["s", "sex"]),
        ({"spread_b": 0.5}, ["s", "type"]),
        (EVERYTHING, ["s", "K", "exposure", "handling", "type", "sex"]),
    ],
)
def test_the_life_table_ends_with_the_columns_in_use(changes, last_columns):
    table = finished(small(horizon=2, **changes)).table()
    assert list(table.columns[-len(last_columns) :]) == last_columns


def test_each_animal_has_the_traits_of_its_type():
    scenario = small(area=3, horizon=3, **EVERYTHING)
    by_type = finished(scenario).table().groupby("type")
    assert by_type.b.unique()[["keen", "idle"]].map(list).tolist() == [[0.06], [scenario.b]]
    assert by_type.exposure.unique()[["bold", "shy"]].map(list).tolist() == [[2], [1]]


@pytest.mark.parametrize("clock", CLOCKS)
def test_young_have_their_mothers_type_by_the_inheritance_and_either_sex(clock):
    table = finished(small(clock, area=150, horizon=3, **EVERYTHING)).table().set_index("unique_id")
    young = table[table.parent_id.notna()]
    mothers = table.loc[young.parent_id]
    assert (mothers.sex == "female").all()
    assert has_share(young.sex == "female", 0.5)
    assert has_share(table[table.parent_id.isna() & (table.species == "prey")].type == "bold", 1 / 4)
    for name, share, inheritance in [("bold", 1 / 4, 0.5), ("shy", 3 / 4, 0.5), ("keen", 1 / 3, 0.8)]:
        own_young = young[(mothers.type == name).to_numpy()]
        assert has_share(own_young.type == name, inheritance + (1 - inheritance) * share), name


def test_founders_and_releases_are_split_evenly_in_each_patch_and_an_odd_one_is_drawn():
    actions = [{"time": 0, "predators": 4}]
    patch = Patch(small(patches=400, prey=2, predators=5, sexes_predators=True, actions=actions), rng=1)
    females = np.array([sum(fox.sex == "female" for fox in site.predators) for site in patch.sites])
    assert set(females) == {4, 5}
    assert has_share(females == 5, 0.5)


@pytest.mark.parametrize("clock", CLOCKS)
def test_immigrants_draw_their_sexes_independently(clock):
    keys = {"prey": 0, "predators": 0, "s": 0, "immigration_predators": 2, "horizon": 1}
    patch = finished(small(clock, patches=1000, sexes_predators=True, **keys))
    pairs = [site.predators for site in patch.sites if len(site.predators) == 2]
    assert has_share([one.sex == other.sex for one, other in pairs], 0.5)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("growth", ["kills", "prey", "tanner"])
def test_a_female_needs_a_male_in_her_own_patch(clock, growth):
    keys = {"patches": 3, "area": 4, "horizon": 4, "predator_growth": growth, "predators_per_prey": 0.4}
    patch = Patch(small(clock, **keys, **EVERYTHING), rng=1)
    for site, sex in zip(patch.sites, ["female", "male"], strict=False):
        for animal in site.agents:
            animal.sex = sex
    patch.run_model()
    young = patch.table().dropna(subset="parent_id")
    assert set(young.born_in) == {"3"}
    assert set(young.species) == {"prey", "predators"}


def test_on_the_discrete_clock_a_male_who_dies_in_the_step_still_counts():
    patch = Patch(small(prey=2, predators=0, r=20, K=math.inf, sexes_prey=True, horizon=1), rng=1)
    first, second = patch.prey
    first.sex = "male"
    first.step = lambda: first.die("other")
    second.sex = "female"
    patch.step()
    assert second.offspring == pytest.approx(40, abs=Z * math.sqrt(40))


def test_a_females_kill_pays_for_two_over_c_young_and_a_males_for_none():
    patch = Patch(small(C=2, predators=2, sexes_predators=True), rng=1)
    for fox in patch.predators:
        for hare in patch.prey[:8]:
            fox.kill(hare)
    assert {fox.sex: fox.earned for fox in patch.predators} == {"female": 8, "male": 0}


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_types_negative_r_is_multiplied_by_the_patchs_ratio(clock):
    keys = {"prey": 2000, "predators": 0, "K": math.inf, "horizon": 1, "r": -0.1, "patches": [{"r": -0.2}, {"r": 0.1}]}
    patch = finished(small(clock, prey_types=[{"r": -0.3}], **keys))
    survival = 0.4 if clock == "discrete" else math.exp(-0.6)
    growth = 1.3 if clock == "discrete" else math.exp(0.3)
    assert abs(z_score(len(patch.sites[0].prey) / 2000, survival, 2000)) < Z
    assert len(patch.sites[1].prey) == pytest.approx(2000 * growth, abs=Z * math.sqrt(2000 * growth * (growth - 1)))


class Doubled(Predator):
    def __init__(self, model, parent=None):
        super().__init__(model, parent)
        self.b *= 2


class DoubledPatch(Patch):
    predator_class = Doubled


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_subclass_that_doubles_b_runs_as_types_with_twice_the_b(clock):
    def life_table(model, factor):
        types = [{"b": 0.01 * factor}, {"b": 0.03 * factor, "handling": 0.5}]
        patches = [{}, {"b": 2 * small().b}]
        scenario = line(clock, horizon=6, patches=patches, predator_types=types, sexes_predators=True)
        return finished(scenario, model).table()

    assert life_table(DoubledPatch, 1).equals(life_table(Patch, 2))


@pytest.mark.parametrize("clock", CLOCKS)
def test_without_the_keys_a_subclass_keeps_the_names_of_types_and_sexes(clock):
    words = dict.fromkeys(["type", "sex", "K", "exposure", "handling"], "mine")

    class Wordy(Patch):
        prey_class = type("Hare", (Prey,), words)
        predator_class = type("Fox", (Predator,), {word: property(lambda _: "mine") for word in words})

    scenario = line(clock, horizon=6, **WEATHER)
    wordy = finished(scenario, Wordy)
    plain = finished(scenario)
    assert wordy.table().equals(plain.table())
    assert {getattr(animal, word) for animal in wordy.agents for word in words} == {"mine"}
    assert not any(hasattr(animal, word) for animal in plain.agents for word in words)


@pytest.mark.parametrize("clock", CLOCKS)
def test_overridden_methods_see_every_event_of_animals_that_differ(clock):
    class Counting(Predator):
        seen_young = seen_kills = 0

        def give_birth(self, number=1):
            self.seen_young += number
            super().give_birth(number)

        def kill(self, prey):
            self.seen_kills += 1
            super().kill(prey)

    class Counted(Patch):
        predator_class = Counting

    scenario = small(clock, area=3, horizon=5, **EVERYTHING)
    patch = finished(scenario, Counted)
    assert all((fox.seen_young, fox.seen_kills) == (fox.offspring, fox.kills) for fox in patch.predators)
    assert patch.table().equals(finished(scenario).table())


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_sex_that_is_neither_is_refused(clock):
    patch = Patch(small(clock, sexes_prey=True), rng=1)
    for hare in patch.prey:
        hare.sex = "F"
    with pytest.raises(InputError, match="sex = 'F' is not allowed with sexes_prey=true"):
        patch.run_model()


def test_a_class_that_replaces_the_types_values_gets_a_warning():
    class Fixed(Patch):
        predator_class = type("Keen", (Predator,), {"b": 0.06})

    (warning,) = Job(small(spread_b=0.5), 1, "mesa", Fixed).warnings()
    assert "Keen.b replaces the b of every type" in warning
    assert not Job(small(spread_s=0.5), 1, "mesa", Fixed).warnings()


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_copy_and_a_pickle_go_on_as_their_original_does(clock):
    patch = Patch(line(clock, horizon=8, **EVERYTHING, **WEATHER, **CATASTROPHES), rng=1)
    for _ in range(3):
        patch.step()
    copies = [copy.deepcopy(patch), pickle.loads(pickle.dumps(patch))]
    for model in (patch, *copies):
        model.run_model()
    assert all(model.table().equals(patch.table()) for model in copies)


class Culling(Patch):
    def step(self):
        for hare in self.prey[:2]:
            hare.die("culled")
        super().step()


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(("model", "until"), [(None, "horizon"), (None, "first"), (Culling, "both")])
def test_the_type_record_adds_up_to_the_totals(clock, model, until):
    actions = [{"time": 1.2, "predators": 2}, {"time": 6, "prey": -3}] if until == "horizon" else []
    scenario = small(clock, horizon=6, dt=0.3, ceiling=32, actions=actions, **EVERYTHING)
    batch = Job(scenario, 1, "mesa", model, until).run(0, 40)
    counts, females = batch.type_record
    assert np.array_equal(counts.reshape(40, 2, 2, -1).sum(axis=2), batch.counts, equal_nan=True)
    final = batch.counts[:, :, -1]
    reached = ~np.isnan(final).any(axis=1) & final.any(axis=1)
    assert reached.any() and (females[reached] <= final[reached]).all()


def test_the_live_page_plays_types_and_sexes():
    runs = LiveRuns()
    frame = runs.frame("tab", line(horizon=5, **EVERYTHING), steps=0)
    while not frame["over"]:
        frame = runs.frame("tab", None, steps=1)
    assert frame["samples"][-1]["time"] == 5
    for index, animals in enumerate(frame["animals"].values()):
        marks_by_patch = np.ceil(np.array(frame["counts"])[:, index] / animals["animals_per_mark"])
        assert len(animals["marks"]) == marks_by_patch.sum()


TWO_TYPES = {"horizon": 20, "predator_types": [{"b": 0.02, "share": 2}, {"b": 0.08, "share": 1}]}
ISLANDS = {"horizon": 30, "patches": 3, "dispersal_prey": 0.05, "dispersal_predators": 0.05, "sexes_predators": True}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("clock", "changes", "known", "error", "runs"),
    [
        ("discrete", {"horizon": 20, "sexes_predators": True}, 0.6728, 0.001, 800),
        ("continuous", {"horizon": 20, "sexes_predators": True}, 0.6505128, 0, 500),
        ("discrete", TWO_TYPES, 0.4129, 0.001, 1000),
        ("continuous", TWO_TYPES, 0.3830870, 0, 700),
        ("discrete", INHERITED_SKILL, *RISK_WITH_INHERITED_SKILL, 200),
        ("discrete", ISLANDS, 0.4424, 0.002, 150),
    ],
)
def test_the_agents_have_the_known_risks(clock, changes, known, error, runs):
    outcomes = Job(small(clock, **changes), 1, "mesa", until="first", sampled=False).run(0, runs).outcomes
    risk = np.isfinite(outcomes[:, EXTINCT : EXTINCT + 2]).any(axis=1).mean()
    assert abs(risk - known) < Z * math.hypot(error, math.sqrt(known * (1 - known) / runs))


@pytest.mark.parametrize("clock", CLOCKS)
def test_kills_fall_on_the_prey_in_proportion_to_their_exposure(clock):
    types = [{"name": name, "exposure": exposure} for name, exposure in [("hidden", 0), ("shy", 0.5), ("bold", 2)]]
    scenario = small(clock, prey_types=types, r=0, s=0, C=1e9, b=0.1, prey=6000, predators=2, horizon=1)
    table = finished(scenario).table()
    for name, risk in [("hidden", 0), ("shy", 0.1), ("bold", 0.4)]:
        share = risk if clock == "discrete" else 1 - math.exp(-risk)
        assert has_share(table[table.type == name].cause == "killed", share), name
