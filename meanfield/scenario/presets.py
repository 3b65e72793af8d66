"""Named scenarios: the textbook models, each with an area and a horizon that show its point."""

from collections.abc import Mapping
from math import inf
from types import MappingProxyType
from typing import Any

from meanfield.errors import choose
from meanfield.scenario.scenario import Scenario

_SMALL = Scenario(r=0.5, K=40, b=0.04, s=0.3, C=2, prey=20, predators=6, horizon=50)
_CONTINUOUS = Scenario(clock="continuous")
_SATURATING = _CONTINUOUS.replace(
    r=1, K=100, b=0.05, s=0.25, C=2, handling=1, prey=30, predators=30, area=5, horizon=200, dt=0.25
)
_CLASSIC = _CONTINUOUS.replace(K=inf, prey=200, predators=60, horizon=300)

_FOXES = _CONTINUOUS.replace(r=0.8, K=500, b=0.04, s=0.5, C=5, prey=110, predators=20, horizon=50, dt=0.1).replace(
    prey_name="rabbits", predator_name="foxes", time_unit="years", mvp=5
)

# Too many predators bring a famine, in which the bold ones die fast. After it, they can live on fewer prey.
_FAMINE = Scenario(r=1, K=1000, b=0.0005, s=0.1, C=2, prey=300, predators=3000, horizon=150, dt=0.25).replace(
    predator_types=[{"name": "bold", "share": 1, "b": 0.008, "s": 1}, {"name": "thrifty", "share": 99}],
    inheritance_predators=1,
)


def _swart(**changes: Any) -> Scenario:
    """Return Swart's model, whose predators breed with the density of prey whatever they kill."""
    rates = _CONTINUOUS.replace(r=0.4, K=inf, b=0.4, s=0.2, C=20, predator_growth="prey")
    return rates.replace(prey=12, predators=1, area=100, horizon=300, dt=0.5).replace(**changes)


_CATALOGUE: dict[str, tuple[str, Scenario]] = {
    "patch": (
        "The default: its cycles barely fade, and chance and long steps lose a species in a third of runs",
        Scenario(),
    ),
    "foxes": (
        "Start here: rabbits and foxes last for ever in the equations, but a third of the runs lose a species",
        _FOXES,
    ),
    "small-patch": (
        "A few dozen animals: quick extinctions, and small enough to solve exactly",
        _SMALL,
    ),
    "classic": (
        "Lotka-Volterra with unlimited prey: the equations repeat one cycle, and runs drift away from it",
        _CLASSIC,
    ),
    "logistic": (
        "Prey with a carrying capacity: the equations settle, and the runs keep cycling",
        _CONTINUOUS.replace(horizon=500),
    ),
    "attofox": (
        "The equations recover from 5e-19 of a prey animal, and no run does",
        _CONTINUOUS.replace(r=1, K=inf, b=0.1, s=1, C=5, prey=50, predators=500, horizon=60, dt=0.05),
    ),
    "holling-tanner": (
        "Saturating predators whose capacity follows the prey: damped cycles",
        _CONTINUOUS.replace(K=500, b=0.01, handling=0.5, predator_growth="tanner", predators_per_prey=0.2).replace(
            prey=200, predators=10, horizon=300
        ),
    ),
    "rosenzweig-macarthur": ("Saturating predators on rich prey: a limit cycle with dangerous lows", _SATURATING),
    "refuge": ("Rosenzweig-MacArthur with a refuge, which damps the cycle", _SATURATING.replace(refuge=10)),
    "humped": (
        "An Allee effect and predator crowding: the equilibrium is stable, and s=0.2 makes it unstable",
        _SATURATING.replace(turnover=0.2, allee=5, predator_crowding=0.002, s=0.3),
    ),
    "harvest": (
        "The classic model with a pesticide on both species: more prey, fewer predators",
        _CLASSIC.replace(harvest_prey=0.05, harvest_predators=0.05, predators=40),
    ),
    "islands": (
        "Four small patches that each die out alone, and last together through a little movement",
        _SMALL.replace(patches=4, dispersal_prey=0.1, dispersal_predators=0.1, horizon=100),
    ),
    "huffaker": (
        "Huffaker's oranges: a cycle that wipes out one patch persists in nine linked patches",
        _SATURATING.replace(prey=20, predators=10, area=1, dt=1, patches=9, layout="torus").replace(
            dispersal_prey=0.03, dispersal_predators=0.03
        ),
    ),
    "bad-years": (
        "A patch that is safe in calm weather, and loses a species in half of the runs with good and bad years",
        _SMALL.replace(area=4, weather_prey=0.3, weather_predators=0.1),
    ),
    "sexes": (
        "Predators with two sexes: a risk of 9% where animals that breed alone have 0.2%, under the same equations",
        _SMALL.replace(clock="continuous", area=4, sexes_predators=True),
    ),
    "evolution": (
        "In the equations an inherited type takes over from 0.0005 of an animal; the runs have lost it",
        _FAMINE,
    ),
    "swart-linear": ("Swart's linear response: neutral cycles", _swart()),
    "swart-sigmoid": (
        "Swart's sigmoid response: damped cycles",
        _swart(response=[[0, 0], [5, 1], [10, 4], [15, 7], [20, 8]]),
    ),
    "swart-concave": (
        "Swart's concave response: growing cycles that end in a crash",
        _swart(response=[[0, 0], [5, 2.4], [10, 4.5], [15, 6.4], [20, 8]], horizon=150),
    ),
    "swart-cycle": (
        "Swart's stepped response: a limit cycle",
        _swart(response=[[0, 0], [4, 0.6], [8, 3.5], [12, 4.5], [16, 7], [20, 8]]),
    ),
}

PRESETS: Mapping[str, str] = MappingProxyType({name: about for name, (about, _) in _CATALOGUE.items()})
"""Each preset's name and one-line description."""


def preset(name: str = "patch", /, **changes: Any) -> Scenario:
    """Return a named scenario, with any keys changed.

    Parameters
    ----------
    name : str
        One of the names in `PRESETS`.
    **changes
        Scenario keys to change, such as ``area=2``.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> attofox.preset("small-patch", area=2).founders
    (40, 12)
    """
    _, scenario = _CATALOGUE[choose("preset", name, _CATALOGUE)]
    return scenario.replace(**changes)
