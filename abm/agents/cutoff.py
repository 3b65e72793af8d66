"""Removes a population that falls below the cutoff, and Holling-Tanner predators that have no prey left."""

from collections.abc import Iterable

from abm.agents.sites import Site
from meanfield.model import losses


def apply_cutoff(sites: Iterable[Site], starve: bool) -> None:
    """Remove each population that has fallen below the cutoff since the last call.

    With `starve`, predators that cannot outlive their prey die with them.
    """
    for site in list(sites):  # a user's `die` may change other patches
        if site.numbers.cutoff or not site.prey:
            counts = (len(site.prey), len(site.predators))
            prey_left, predators_left = losses.apply_cutoff_and_starvation(site.numbers, starve, *site.counted, *counts)
            _remove_lost(site, prey_left, predators_left)


def apply_cutoff_to_founders(site: Site, prey: float, predators: float) -> None:
    """Remove each population that starts below the cutoff."""
    prey_left, predators_left = losses.counts_at_start(site.numbers, False, prey, predators)
    _remove_lost(site, prey_left, predators_left)


def starve_predators(site: Site, prey_before: int) -> None:
    """Let the predators die if they cannot outlast what a catastrophe or an action has done to the prey."""
    prey_after = losses.apply_cutoff(site.numbers, prey_before, len(site.prey))
    if not losses.predators_outlasting(site.numbers, prey_before, prey_after, len(site.predators)):
        for predator in site.predators:
            predator.die("starved")


def _remove_lost(site: Site, prey_left: float, predators_left: float) -> None:
    """Kill all of a species of which none should be left."""
    for animals, left in ((site.prey, prey_left), (site.predators, predators_left)):
        if animals and not left:
            cause = "cutoff" if len(animals) < site.numbers.cutoff else "starved"
            for animal in reversed(animals):
                animal.die(cause)
    site.counted = (len(site.prey), len(site.predators))
