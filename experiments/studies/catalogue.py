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
        "huffaker": "How much movement between patches keeps both species alive?",
        "emigration": "Is leaving a refuge, and what does it do to the predators?",
        "invasion": "Does a wave of predators along a line of patches raise a second wave behind it?",
        "bad-years": "How does the time to extinction grow with area in bad years, and what is the MVP then?",
        "rescue": "The predators are dying out: release predators, add prey, or neither?",
    }
)
IN_A_WORLD = ("huffaker", "emigration", "invasion", "bad-years", "rescue")  # those that take patches and weather
NEED_GROWTH = ("enrichment", "system-size", "volterra-principle", "tally")  # they vary K, or need an equilibrium
