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
        "functional-response": "What do Swart's four functional responses do, and what is the risk under each?",
        "stabilisers": (f"How do a higher death rate of the {predators}, or a refuge, change the cycles and the risk?"),
        "volterra-principle": "What does killing both species at one rate do to each?",
        "biocontrol": f"Can a few {predators} hold the {prey} nearly constant?",
        "tally": "What changes if each predator must count up C kills before it breeds?",
        "integrators": "How accurate are the Euler, midpoint and Runge-Kutta methods on a predator-prey cycle?",
        "huffaker": "How much movement between patches keeps both species alive?",
        "emigration": f"Does leaving a patch protect the {prey}, and what does it do to the {predators}?",
        "invasion": f"Does a wave of {predators} along a line of patches leave a second wave behind it?",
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

# This solves the equations alone.
WITHOUT_RUNS = ("integrators",)

# These vary K or need an equilibrium, so r cannot be negative.
NEED_PREY_GROWTH = ("enrichment", "system-size", "volterra-principle", "tally")


def load_study(name: str) -> ModuleType:
    """Import a study's module, which has the functions `run_study`, `findings`, `panels` and `captions`."""
    return import_module(f"experiments.studies.{name.replace('-', '_')}")
