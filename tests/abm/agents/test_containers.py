"""Killing, moving and breeding in a loop, over every collection that a user can reach."""

import pytest
from helpers import CLOCKS, line, small
from mesa.discrete_space import CellAgent

from abm import Patch, Predator, Prey

COLLECTIONS = {
    "patch.prey": lambda patch: patch.prey,
    "patch.predators": lambda patch: patch.predators,
    "patch.living": lambda patch: patch.living["prey"],
    "reversed": lambda patch: reversed(patch.prey),
    "site.prey": lambda patch: patch.sites[0].prey,
    "site.predators": lambda patch: patch.sites[0].predators,
    "site.agents": lambda patch: patch.sites[0].agents,
    "neighbourhood": lambda patch: patch.sites[0].get_neighborhood(include_center=True).agents,
    "all cells": lambda patch: patch.space.all_cells.agents,
    "one of all cells": lambda patch: patch.space.all_cells[patch.sites[0]],
    "chosen cells": lambda patch: patch.space.all_cells.select(lambda site: site.prey).agents,
    "space.agents": lambda patch: patch.space.agents,
    "patch.agents": lambda patch: patch.agents,
    "by type": lambda patch: patch.agents_by_type[Prey],
    "selected": lambda patch: patch.agents.select(agent_type=Prey),
    "sorted": lambda patch: patch.agents.sort("unique_id"),
    "grouped": lambda patch: patch.agents.groupby("species").groups["prey"],
}
every_collection = pytest.mark.parametrize("collection", COLLECTIONS.values(), ids=COLLECTIONS)
one_and_several_patches = pytest.mark.parametrize("scenario", [small, line])


def check_lists(patch):
    """Each living animal is once in each list that should hold it, and no other animal is."""
    alive = sorted(patch.table().query("died.isna()").unique_id)
    in_sites = [animal for site in patch.sites for animal in site.agents if animal.cell is site]
    for animals in (patch.prey + patch.predators, in_sites, patch.agents):
        assert sorted(animal.unique_id for animal in animals) == alive
    assert sum(len(site.agents) for site in patch.sites) == len(alive)


@every_collection
@one_and_several_patches
def test_a_loop_kills_them_all(collection, scenario):
    patch = Patch(scenario(), rng=1)
    members = list(collection(patch))
    for animal in collection(patch):
        animal.die("culled")
    assert len(members) > 2 and patch.dead == members
    check_lists(patch)


@every_collection
@one_and_several_patches
def test_a_loop_that_breeds_does_not_meet_the_newborn(collection, scenario):
    patch = Patch(scenario(), rng=1)
    members = list(collection(patch))
    for animal in collection(patch):
        assert animal.parent_id is None
        animal.give_birth()
    assert [animal.offspring for animal in members] == [1] * len(members)
    check_lists(patch)


@every_collection
def test_a_loop_moves_each_once(collection):
    patch = Patch(line(), rng=1)
    next_site = dict(zip(patch.sites, patch.sites[1:] + patch.sites[:1], strict=True))
    destinations = {animal: next_site[animal.cell] for animal in collection(patch)}
    for animal in collection(patch):
        animal.cell = next_site[animal.cell]
    assert {animal: animal.cell for animal in destinations} == destinations
    check_lists(patch)


@every_collection
def test_a_loop_skips_those_that_die_before_their_turn(collection):
    patch = Patch(line(), rng=1)
    members = list(collection(patch))
    visited = []
    for animal in collection(patch):
        visited.append(animal)
        members[1].die("culled")
    assert visited == [members[0], *members[2:]]


@pytest.mark.parametrize("method", ["do", "shuffle_do", "map"])
@pytest.mark.parametrize("name", ["patch.agents", "by type", "space.agents", "selected"])
def test_mesas_own_loops_skip_the_dead(name, method):
    patch = Patch(line(), rng=1)
    visited = []

    def kill_all(animal):
        visited.append(animal)
        patch.agents.do("die", "culled")

    getattr(COLLECTIONS[name](patch), method)(kill_all)
    assert len(visited) == 1 and not patch.agents


def test_agents_that_are_not_animals_can_leave_in_a_loop_and_share_no_number():
    patch = Patch(line(), rng=1)
    for _ in range(4):
        CellAgent(patch).cell = patch.sites[1]
    patch.release("prey")
    assert len(set(patch.agents.get("unique_id"))) == len(patch.agents)
    for agent in patch.sites[1].others:
        agent.remove()
    check_lists(patch)


@one_and_several_patches
def test_a_list_that_was_shuffled_or_sorted_loses_the_right_animals(scenario):
    patch = Patch(scenario(), rng=1)
    patch.random.shuffle(patch.prey)
    patch.sites[0].predators.sort(key=lambda animal: -animal.unique_id)
    for animal in patch.prey[::2] + patch.predators[:2]:
        animal.die("culled")
    check_lists(patch)


@pytest.mark.parametrize("change", ["pop()", "clear()", "remove(prey[0])", "append(prey[0])", "__delitem__(0)"])
def test_a_list_of_the_living_refuses_to_be_edited(change):
    with pytest.raises(TypeError, match=r"call its die\(cause\)"):
        eval(f"prey.{change}", {"prey": Patch(small(), rng=1).prey})


def test_the_dead_keep_their_first_cause():
    animal = Patch(small(), rng=1).prey[0]
    animal.die("culled")
    animal.die("other")
    assert animal.cause == "culled"


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_cull_between_steps_removes_the_species(clock):
    class Culled(Patch):
        def step(self):
            for animal in self.predators:
                animal.die("culled")
            super().step()

    patch = Culled(line(clock), rng=1)
    patch.step()
    assert not patch.predators
    check_lists(patch)


def test_the_young_of_a_parent_that_dies_in_breeding_act_on_their_own_traits():
    """The young takes its parent's place in the list, and the continuous clock must still read its death rate."""

    class Semelparous(Predator):
        def __init__(self, model, parent=None):
            super().__init__(model, parent)
            self.s = 1e6 if parent else 0.0

        def give_birth(self, number=1):
            super().give_birth(number)
            self.die("spawned")

    class Salmon(Patch):
        predator_class = Semelparous

    patch = Salmon(small("continuous", C=1, b=1), rng=1)
    patch.step()
    young = patch.table().query("species == 'predators'").dropna(subset="parent_id")
    assert len(young) > 2 and (young.age < 1e-4).all()
