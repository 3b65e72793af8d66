"""The studies and their questions. Each study is the module of its name, with underscores for hyphens."""

from collections.abc import Mapping
from importlib import import_module
from types import MappingProxyType, ModuleType

from meanfield.scenario.labels import PLAIN_LABELS, Labels


def questions(labels: Labels) -> dict[str, str]:
    """Return the question that each study asks."""
    prey = labels.prey
    predators = labels.predators
    return {
        "conversion-cost": (
            "Which C gives extinction, equilibrium or oscillation, in the equations and among individuals?"
        ),
        "enrichment": f"Does a richer patch hold more {prey}, and is it safer?",
        "clocks": "How do discrete and continuous time differ, and how does the gap close with dt?",
        "attofox": "Where do the equations recover from a fraction of an animal, and what do the runs do?",
        "system-size": "How do the gap to the equations, the spread and the time to extinction scale with area?",
        "quasi-cycles": "Why do individuals keep cycling when the equations settle?",
        "functional-response": "What do Swart's four responses do, and what is the extinction risk in each?",
        "stabilisers": (
            f"What do the {labels.predator} line's place on the hump, and a refuge, do to cycles and to risk?"
        ),
        "volterra-principle": "What does killing both species at one rate do to each?",
        "biocontrol": f"Can a few {predators} hold the {prey} nearly constant?",
        "tally": "What changes when C kills are counted, and not averaged?",
        "integrators": "How far do Euler, midpoint and RK4 drift from the closed orbit?",
        "huffaker": "How much movement between patches keeps both species alive?",
        "emigration": f"Is leaving a refuge, and what does it do to the {predators}?",
        "invasion": f"Does a wave of {predators} along a line of patches raise a second wave behind it?",
        "bad-years": "How does the time to extinction grow with area in bad years, and what is the MVP then?",
        "rescue": f"The {predators} are dying out: release {predators}, add {prey}, or neither?",
        "sexes": "How much larger must a patch be when it takes a female and a male to breed?",
        "evolution": (
            "Can a type take over from a fraction of an animal, and in how large a patch do the runs follow?"
        ),
    }


STUDIES: Mapping[str, str] = MappingProxyType(questions(PLAIN_LABELS))

# These take patches, weather and actions. The others cover one patch in constant conditions.
TAKE_PATCHES_AND_WEATHER = ("huffaker", "emigration", "invasion", "bad-years", "rescue", "sexes")

# These take types. The others rest on the theory of identical animals, or vary a trait that a type may set.
TAKE_TYPES = ("attofox", "huffaker", "emigration", "bad-years", "rescue", "sexes", "evolution")

# These have no individuals, compare them with a theory that has no sexes, or count kills. The others take sexes.
REFUSE_SEXES = ("integrators", "quasi-cycles", "system-size", "tally")

# These vary K or need an equilibrium, so r cannot be negative.
NEED_PREY_GROWTH = ("enrichment", "system-size", "volterra-principle", "tally")


def load_study(name: str) -> ModuleType:
    """Import a study's module, which has the functions `run_study`, `findings` and `panels`."""
    return import_module(f"experiments.studies.{name.replace('-', '_')}")
