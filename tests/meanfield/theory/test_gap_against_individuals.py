"""The system-size expansion against the master equation and against simulations of large patches."""

from helpers import OPTIONS, line, small

TYPES = {
    "prey_types": [{"share": 1, "r": 0.8, "exposure": 1.6}, {"share": 2, "r": 0.35, "K": 50, "exposure": 0.7}],
    "predator_types": [{"b": 0.06, "s": 0.45, "handling": 0.2}, {"b": 0.025, "s": 0.2}],
    "inheritance_prey": 0.7,
    "inheritance_predators": 0.9,
}
SEXES = {"sexes_prey": True, "sexes_predators": True}
CASES = {
    **{name: OPTIONS[name] for name in ("type III in a refuge", "interference", "table", "Allee", "Tanner", "litters")},
    "immigrants": {"immigration_prey": 2, "immigration_predators": 1},
    "tally": {"conversion": "tally", "C": 3, "b": 0.06, "prey": 12},
    "types": TYPES,
    "types under tally": TYPES | {"conversion": "tally", "sexes_prey": True},
    "sexes": SEXES,
    "types and sexes": TYPES | SEXES,
    "patches": {"patches": 3},
    "patches with types and sexes": TYPES | SEXES | {"patches": 3},
}


def case(name, clock, area):
    changes = {"horizon": 8, "dt": 0.5 if "patches" in name else 1} | CASES[name]
    if "patches" not in name:
        return small(clock, area=area, **changes)
    patches = [{"area": area / 2}, {"area": area, "predators": 0, "b": 0.03}, {"area": area / 2, "K": 30, "prey": 10}]
    return line(clock, **changes | {"patches": patches, "dispersal_predators": 0.4, "flight": 0.05})
