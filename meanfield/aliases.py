"""The names of earlier releases that have since changed. Programs and users' subclasses may still use them.

Each class here is a base class of the one whose former names it holds. Nothing in attofox uses these names.
"""

from collections.abc import Callable
from typing import Any

from meanfield.errors import InputError


class _Alias:
    """An attribute that is read from elsewhere. Unlike a property, it lets a subclass set its own of that name."""

    def __init__(self, read: Callable[[Any], Any]) -> None:
        self.read = read

    def __get__(self, instance: Any, owner: type) -> Any:
        return self if instance is None else self.read(instance)


class ScenarioAliases:
    """The former names in `Scenario`."""

    tolls = _Alias(lambda scenario: scenario.catastrophe_mortality)


class PatchAliases:
    """The former names in `Patch`."""

    season = _Alias(lambda patch: _FormerDiscreteStep(patch.discrete_step))
    fortune = _Alias(lambda patch: patch.environment_state)
    site_for_newcomers: Any

    @property
    def gate(self) -> Any:
        return self.site_for_newcomers

    @gate.setter
    def gate(self, site: Any) -> None:
        self.site_for_newcomers = site


class SiteAliases:
    """The former names in `Site`."""

    own = _Alias(lambda site: site.local_trait)
    year = _Alias(lambda site: site.weather)
    litter = _Alias(lambda site: _former_litter(site))
    litters = _Alias(lambda site: {})  # a cache of `litter`


def _former_litter(site: Any) -> Callable:
    """Return `young_per_kill`, for a subclass whose `kill` began as a copy of ours. That copy knows no sexes."""
    if site.space.sexes_predators:
        raise InputError(
            "Your predators' kill works out their young with site.litter, which takes no notice of their sex. "
            "With sexes_predators=true, call super().kill(prey) instead."
        )
    return site.young_per_kill


class _FormerDiscreteStep:
    """A `DiscreteStep` under its former names, for a subclass whose `step` began as a copy of ours."""

    prey_odds = _Alias(lambda former: former.step.prey_probabilities)
    predator_odds = _Alias(lambda former: former.step.predator_probabilities)
    killer = _Alias(lambda former: former.step.choose_killer)
    random = _Alias(lambda former: former.step.random.random)
    risk = _Alias(lambda former: former.step.kill_risk)
    setting_out = _Alias(lambda former: former.step.dispersal_probabilities)

    def __init__(self, step: Any) -> None:
        self.step = step

    def __getattr__(self, name: str) -> Any:
        return getattr(self.step, name)
