"""The continuous clock in a scenario with types or sexes. It thins as `gillespie.py` does, so it is exact too."""

from __future__ import annotations

from typing import TYPE_CHECKING

from abm.agents.gillespie import GillespieScheduler
from meanfield.model import rates

if TYPE_CHECKING:
    from abm.agents.sites import Site


class TypedScheduler(GillespieScheduler):
    """Accepts each proposal by the chosen animal's type, sex and own traits. The bounds are `TypedRateBounds`."""

    def _propose_prey_birth(self, site: Site, point: float) -> None:
        prey = self._choose(site.prey)
        fertility = prey.fertility_by_sex()
        if not fertility:
            return
        x, y = site.densities()
        p = prey.scenario_type.parameters(site)
        r = prey.scenario_type.local_trait(site, "r", prey.r)
        if point < len(site.prey) * fertility * rates.prey_birth(p, x, y, r, site.weather):
            prey.on_birth_event()
            self.bounds.widen(prey)

    def _propose_prey_death(self, site: Site, point: float) -> None:
        prey = self._choose(site.prey)
        x, y = site.densities()
        p = prey.scenario_type.parameters(site)
        r = prey.scenario_type.local_trait(site, "r", prey.r)
        if point < len(site.prey) * rates.prey_death(p, x, y, r, site.weather):
            prey.on_death_event()

    def _propose_kill(self, site: Site, point: float) -> None:
        predator = self._choose(site.predators)
        _, y = site.densities()
        p = predator.scenario_type.parameters(site)
        b = predator.scenario_type.local_trait(site, "b", predator.b)
        if point < len(site.predators) * rates.kill_rate(p, site.exposed_density(), y, b):
            equally_exposed = site.prey_by_exposure.pick_group(self.draw())
            predator.on_kill_event(self._choose(equally_exposed))
            self.bounds.widen(predator)

    def _propose_predator_death(self, site: Site, point: float) -> None:
        predator = self._choose(site.predators)
        x, y = site.densities()
        p = predator.scenario_type.parameters(site)
        s = predator.scenario_type.local_trait(site, "s", predator.s)
        if point < len(site.predators) * rates.predator_death(p, x, y, s, site.weather):
            predator.on_death_event()

    def _propose_predator_birth(self, site: Site, point: float) -> None:
        predator = self._choose(site.predators)
        x, y = site.densities()  # births that do not come from kills follow the total density, whatever the exposure
        p = predator.scenario_type.parameters(site)
        b = predator.scenario_type.local_trait(site, "b", predator.b)
        C = predator.scenario_type.local_trait(site, "C", predator.C)
        s = predator.scenario_type.local_trait(site, "s", predator.s)
        if point < len(site.predators) * predator.fertility_by_sex() * rates.predator_birth(p, x, y, b, C, s):
            predator.on_birth_event()
            self.bounds.widen(predator)
