"""The speed of the counts engine with types and sexes: `python benchmarks/animal_types.py`, with the `bench` extra.

It gives ratios beside the mesa engine and rebop, and the cost of an event with 2, 8, 50 and 200 types in each species.
It exits 1 if rebop simulates another distribution.
"""

import os
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from reporting import report
from run import CONTINUOUS, ours, race, same_distribution

from attofox import Scenario
from meanfield.model.events import event_rates
from meanfield.model.parameters import parameters

ROUNDS = 5
VARIED = CONTINUOUS.replace(horizon=200, types=8, spread_b=0.3, inheritance_predators=0.5, sexes_predators=True)
TYPE_COUNTS = (2, 8, 50, 200)


def with_rebop(scenario: Scenario, runs: int, seed: int) -> np.ndarray:
    """Simulate predator types and sexes by mass action, which is rebop's fastest path. Return the species' totals.

    So a female needs no male here. That makes no difference while there are dozens of predators.
    """
    import rebop

    _, predators = scenario.animal_types
    classes = [(animal_type, sex) for animal_type in range(len(predators)) for sex in "FM"]
    names = [f"{sex}{animal_type}" for animal_type, sex in classes]
    crowding = scenario.r / scenario.K
    system = rebop.Gillespie()
    system.add_reaction(scenario.r, ["X"], ["X", "X"])
    system.add_reaction(crowding, ["X", "X"], ["X"])  # X^2 is X (X - 1) + X
    system.add_reaction(crowding, ["X"], [])
    for name, (animal_type, sex) in zip(names, classes, strict=True):
        b = predators.traits["b"][animal_type]
        p_young = 2 / scenario.C if sex == "F" else 0.0
        system.add_reaction(scenario.s, [name], [])
        system.add_reaction(b * (1 - p_young), ["X", name], [name])
        if sex == "M":
            continue
        for young_name, (young_type, _) in zip(names, classes, strict=True):
            p_type = (1 - predators.inheritance) * predators.shares[young_type]
            p_type += predators.inheritance * (young_type == animal_type)
            system.add_reaction(b * p_young * p_type / 2, ["X", name], [name, young_name])

    rng = np.random.default_rng(seed)
    prey, founders = scenario.founders
    paths = []
    for _ in range(runs):
        by_type_and_sex = rng.multinomial(founders // 2, predators.shares, size=2).T
        start = dict(zip(names, by_type_and_sex.ravel().tolist(), strict=True), X=prey)
        path = system.run(start, scenario.horizon, scenario.steps, rng=rng, sparse=True)
        paths.append([path.variables["X"].values, sum(path.variables[name].values for name in names)])
    return np.array(paths)


def against_mesa() -> None:
    """Report how many times as fast as the mesa engine the counts engine is, on each clock."""
    for clock, runs in (("discrete", 2048), ("continuous", 512)):
        scenario = VARIED.replace(clock=clock)
        (counts, mesa), _ = race((ours(), scenario, runs), (ours("mesa"), scenario, 2), rounds=ROUNDS)
        detail = f"{np.median(counts):.3g} ms against {np.median(mesa):.3g} ms"
        report(f"8 types and sexes, {clock}: times as fast as mesa", mesa / counts, ">= 150", detail)


def against_rebop() -> None:
    """Report how many times as fast as rebop the counts engine is, and check that they agree."""
    (counts, rebop), paths = race((ours(), VARIED, 512), (with_rebop, VARIED, 60), rounds=ROUNDS)
    chance = same_distribution(*paths)
    detail = f"{np.median(counts):.3g} ms against {np.median(rebop):.3g} ms; same distribution: p = {chance:.2f}"
    report("8 types and sexes: times as fast as rebop", rebop / counts, ">= 4", detail)
    if chance < 0.001:
        sys.exit("rebop simulates a different distribution.")


def cost_of_an_event() -> None:
    """Report the cost of an event by the number of types in each species, over its cost with the fewest.

    Nothing is inherited, so that the events can be counted from the totals, at the rates of identical animals.
    """
    alike = CONTINUOUS.replace(horizon=200, area=4)
    varied = alike.replace(spread_b=0.3, spread_r=0.1, sexes_prey=True, sexes_predators=True)
    times, paths = race(*((ours(), varied.replace(types=types), 32) for types in TYPE_COUNTS), rounds=ROUNDS)
    events = [sum(event_rates(parameters(alike), path[:, 0], path[:, 1])).mean() * alike.horizon for path in paths]
    nanoseconds = 1e6 * times / np.array(events)[:, None]
    for types, cost in zip(TYPE_COUNTS, nanoseconds, strict=True):
        target = f"<= {types // TYPE_COUNTS[0]}"
        report(f"cost of an event with {types} types", cost / nanoseconds[0], target, f"{np.median(cost):.0f} ns")


if __name__ == "__main__":
    against_mesa()
    against_rebop()
    cost_of_an_event()
