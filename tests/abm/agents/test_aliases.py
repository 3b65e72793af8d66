"""Subclasses that were written against release 1.1.0."""

import pytest
from helpers import CLOCKS, WEATHER, line

from abm import Patch, Predator, Prey
from meanfield import InputError


class CopiedPrey(Prey):
    def step(self):
        season = self.model.season
        killed, dies_otherwise, offspring, childless = season.prey_odds[self.r]
        if (luck := season.random()) > childless:
            self.give_birth(season.poisson(offspring, luck))
        fate = season.random()
        if fate < killed:
            season.killer().kill(self)
        elif fate < killed + dies_otherwise:
            self.die("other")


class CopiedPredator(Predator):
    def kill(self, prey):
        prey.die("killed")
        self.kills += 1
        site = self._cell
        certain, extra = site.litters.get(self.C) or site.litter(self.C)
        self.earned += certain + (self.model.random.random() < extra)

    def step(self):
        season = self.model.season
        dies, _, _ = season.predator_odds[self.b, self.C, self.s]
        young, self.earned = self.earned, 0
        self.give_birth(young)
        if season.random() < dies:
            self.die("other")


class Copied(Patch):
    prey_class = CopiedPrey
    predator_class = CopiedPredator


def life_table(model, clock, **changes):
    patch = model(line(clock, horizon=6, **WEATHER, **changes), rng=1)
    patch.run_model()
    return patch.table()


@pytest.mark.parametrize("changes", [{}, {"spread_exposure": 0.5, "spread_b": 0.5, "sexes_prey": True}], ids=str)
def test_animals_whose_rules_were_copied_from_ours_run_as_ours_do(changes):
    assert life_table(Copied, "discrete", **changes).equals(life_table(Patch, "discrete", **changes))


def test_a_copied_kill_that_would_let_males_breed_is_refused():
    with pytest.raises(InputError, match="takes no notice of their sex"):
        life_table(Copied, "discrete", sexes_predators=True)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_subclass_keeps_the_everyday_words_for_its_own_use(clock):
    words = dict.fromkeys(["breed", "hunt", "disperse", "move", "eat", "birth_rate", "death_rate"], "mine")

    class Wordy(Patch):
        prey_class = type("Hare", (Prey,), words)
        predator_class = type("Fox", (Predator,), words)

        def step(self):
            self.season = self.environment = self.weather = self.release_site = "mine"
            super().step()

    assert life_table(Wordy, clock).equals(life_table(Patch, clock))
