"""The studies and their questions. Each is the function `study` in the module of its name."""

from collections.abc import Mapping
from types import MappingProxyType

STUDIES: Mapping[str, str] = MappingProxyType(
    {
        "conversion-cost": "Which C gives extinction, equilibrium or oscillation, "
        "in the equations and among individuals?",
        "enrichment": "Does a richer patch hold more prey, and is it safer?",
        "clocks": "How do discrete and continuous time differ, and how does the gap close with dt?",
        "attofox": "Where do the equations recover from a fraction of an animal, and what do real populations do?",
        "system-size": "How do the gap to the equations, the spread and the time to extinction scale with area?",
        "quasi-cycles": "Why do individuals keep cycling when the equations settle?",
        "functional-response": "What do Swart's four responses do, and what is the extinction risk in each?",
        "stabilisers": "What do the predator line's place on the hump, and a refuge, do to cycles and to risk?",
        "volterra-principle": "What does killing both species at one rate do to each?",
        "biocontrol": "Can a few predators hold the prey nearly constant?",
        "tally": "What changes when C kills are counted, and not averaged?",
        "integrators": "How far do Euler, midpoint and RK4 drift from the closed orbit?",
    }
)
