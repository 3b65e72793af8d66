"""Both engines with types and sexes, against the rules written out anew and against each other.

The scenarios are random, but the same each time. Tolerances are in standard errors.
"""

import random

import numpy as np
import pytest
from helpers import CLOCKS, Z, small

from abm import Patch
from abm.agents.rate_bounds import KINDS
from abm.agents.typed_bounds import TypedRateBounds
from abm.agents.typed_gillespie import TypedScheduler
from abm.jobs import Job
from abm.runs.run_record import EXTINCT
from abm.runs.type_record import rows_by_species
from meanfield import trajectory

GROWTH_RULES = ("kills", "tally", "prey", "tanner", "kills")
COUNTS_RUNS = 10_000
MANY_CHECKS_Z = 4.5  # for the largest of some fifty comparisons: right engines fail one such test in 3,000


def random_types(rng, ranges):
    """A table of two or three types, each of which sets some of these traits."""
    table = []
    for _ in range(rng.choice([2, 3])):
        row = {trait: rng.uniform(*limits) for trait, limits in ranges.items() if rng.random() < 0.7}
        table.append(row | {"share": rng.uniform(0.3, 1)})
    return table


def random_scenario(number, clock, world=True):
    """A small patch with types, inheritance or sexes, and any other options. With `world`, also those around it."""
    rng = random.Random(number)

    def maybe(**ranges):
        return {key: rng.uniform(*limits) for key, limits in ranges.items() if rng.random() < 0.4}

    keys = {"dt": rng.choice([0.5, 1]), "horizon": 3, "r": rng.uniform(0.2, 0.9), "s": rng.uniform(0.15, 0.5)}
    keys |= {"prey": rng.randint(8, 20), "predators": rng.randint(3, 7), "C": rng.choice([0.8, 1.5, 3])}
    keys |= maybe(refuge=(1, 5), turnover=(0.05, 0.3), allee=(0.5, 5), predator_crowding=(0.005, 0.03))
    keys |= maybe(harvest_prey=(0.02, 0.2), harvest_predators=(0.02, 0.2))
    keys |= maybe(immigration_prey=(0.2, 2), immigration_predators=(0.2, 1.5))

    prey_traits = {"r": (-0.3, 1.2), "K": (10, 80), "exposure": (0, 2.2)}
    predator_traits = {"b": (0.005, 0.07), "C": (0.7, 4), "s": (0.05, 1.3), "handling": (0, 1.5)}
    if rng.random() < 0.2:
        keys["response"] = [[0, 0], [8, rng.uniform(0.1, 0.5)], [25, rng.uniform(0.3, 1)]]
        del predator_traits["handling"]
    else:
        keys |= maybe(handling=(0.1, 1), interference=(0.02, 0.3), hill=(1.05, 1.2))

    rule = GROWTH_RULES[number % len(GROWTH_RULES)]
    if rule == "tally":
        keys |= {"conversion": "tally", "C": rng.choice([1, 2, 3])}
        del predator_traits["C"]
    else:
        keys |= {"predator_growth": rule, "predators_per_prey": 0.4, "sexes_predators": rng.random() < 0.6}
    keys["sexes_prey"] = rng.random() < 0.5

    spreads = {"spread_r": rng.uniform(-0.8, 0.8), "spread_exposure": rng.uniform(0.3, 0.8)}
    table = {"prey_types": random_types(rng, prey_traits)}
    keys |= rng.choice([table, table, spreads, {}])
    spreads = {"spread_b": rng.uniform(0.3, 0.8), "spread_s": rng.uniform(-0.8, 0.8)}
    table = {"predator_types": random_types(rng, predator_traits)}
    keys |= rng.choice([table, table, spreads, {} if "prey_types" in keys else table])
    keys |= {"types": 3, "inheritance_prey": rng.choice([0, 0.6, 1]), "inheritance_predators": rng.choice([0, 0.6, 1])}

    if world:
        keys |= maybe(weather_prey=(0.1, 0.4), weather_predators=(0.05, 0.3))
        if rng.random() < 0.4:
            keys |= {"catastrophe_rate": 0.3, "catastrophe_prey": 0.5, "catastrophe_predators": 0.3}
        if rng.random() < 0.25:
            keys["cutoff"] = rng.choice([2, 3])
        if rng.random() < 0.5:
            release = {"time": rng.choice([0, 1, 3]), "prey": rng.randint(1, 5), "predators": rng.randint(1, 4)}
            keys["actions"] = [release, {"time": 2, "prey": -rng.randint(1, 6), "predators": -rng.randint(1, 2)}]
        if rule != "tally" and rng.random() < 0.6:
            unlike = maybe(r=(-0.4, 1), K=(15, 60), b=(0.01, 0.06), s=(0.1, 0.5), C=(1, 3), area=(0.5, 1.5))
            keys["patches"] = [{}, unlike | {"prey": rng.randint(0, 8), "predators": rng.randint(0, 3)}]
            keys |= {"dispersal_prey": 0.2, "dispersal_predators": 0.3}
            keys |= maybe(flight=(0.01, 0.05), dispersal_survival=(0.6, 0.9))
    return small(clock, **keys)


def measures(scenario, engine, runs):
    """What is compared, by name. Each has a row for every run."""
    batch = Job(scenario, 1, engine).run(0, runs)
    final = batch.counts[:, :, -1]
    types, females = batch.type_record
    result = {"totals": batch.counts, "lost": np.isfinite(batch.outcomes[:, EXTINCT : EXTINCT + 2])}
    result["squared gaps from the start"] = (final - scenario.founders) ** 2
    if scenario.has_types:
        result["types"] = types
        result["types absent"] = types[:, :, -1] == 0
        for species, rows in enumerate(rows_by_species(scenario)):
            assert np.array_equal(types[:, rows].sum(axis=1), batch.counts[:, species], equal_nan=True), engine
    if scenario.has_sexes:
        has_sexes = [scenario.sexes_prey, scenario.sexes_predators]
        females = np.where(final == 0, 0, females)[:, has_sexes]
        final = final[:, has_sexes]
        result["females"] = females
        result["one sex"] = (final > 0) & ((females == 0) | (females == final))
    return result


def largest_gaps(one, other):
    """The largest gap between two engines' means of each measure, in standard errors."""
    gaps = {}
    for name in one:
        sizes = (len(one[name]), len(other[name]))
        variance = np.maximum(one[name].var(axis=0), other[name].var(axis=0)) * (1 / sizes[0] + 1 / sizes[1])
        gap = one[name].mean(axis=0) - other[name].mean(axis=0)
        gaps[name] = np.max(np.abs(gap) / np.sqrt(variance + 1 / min(sizes) ** 2))
    return gaps


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("number", range(10))
def test_the_engines_agree_on_random_scenarios(number, clock):
    scenario = random_scenario(number, clock)
    gaps = largest_gaps(measures(scenario, "mesa", 300), measures(scenario, "counts", COUNTS_RUNS))
    assert all(gap < MANY_CHECKS_Z for gap in gaps.values()), gaps


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
def test_that_comparison_sees_each_key_that_is_left_out(clock):
    keys = {"spread_exposure": 0.8, "spread_s": 0.8, "inheritance_prey": 1, "inheritance_predators": 1}
    scenario = small(clock, horizon=4, types=3, sexes_predators=True, **keys)
    agents = measures(scenario, "mesa", 400)
    assert max(largest_gaps(agents, measures(scenario, "counts", COUNTS_RUNS)).values()) < MANY_CHECKS_Z
    for key in keys:
        wrong = scenario.replace(**{key: 0.01})
        assert max(largest_gaps(agents, measures(wrong, "counts", COUNTS_RUNS)).values()) > MANY_CHECKS_Z, key


# The formulas are written out here on purpose, and use none of the model's code.


def kills_per_predator(scenario, exposed, y, b, handling):
    reachable = max(exposed - scenario.refuge, 0)
    if scenario.response:
        return np.interp(reachable, *np.transpose(scenario.response)) * b / scenario.b
    attacks = b * reachable**scenario.hill
    return attacks / (1 + handling * attacks + scenario.interference * y)


def rates_by_type(scenario, prey, predators):
    """The rates per head in a patch of area 1, from its counts by type. Births are the mean over both sexes."""
    prey_types, predator_types = scenario.animal_types
    r, K, exposure = (prey_types.traits[trait] for trait in ("r", "K", "exposure"))
    b, C, s, handling = (predator_types.traits[trait] for trait in ("b", "C", "s", "handling"))
    x = prey.sum()
    y = predators.sum()
    exposed = exposure @ prey
    kills = kills_per_predator(scenario, exposed, y, b, handling)

    growth = np.maximum(r, 0)
    prey_births = (growth + scenario.turnover) * x / (x + scenario.allee)
    killed = exposure * (kills @ predators) / exposed
    prey_deaths = scenario.turnover + growth * x / K + np.maximum(-r, 0) + scenario.harvest_prey
    predator_births = {"kills": kills / C, "prey": b * x / C, "tanner": s}[scenario.predator_growth]
    natural = s * y / (scenario.predators_per_prey * x) if scenario.predator_growth == "tanner" else s
    predator_deaths = natural + scenario.predator_crowding * y + scenario.harvest_predators
    return {
        "prey_birth": prey_births,
        "prey_death": prey_deaths,
        "killed": killed,
        "kill": kills,
        "predator_birth": predator_births,
        "predator_death": predator_deaths,
    }


def expected_step(scenario, prey, predators):
    """The mean of each type after one step of the discrete clock. Half of each species must be female."""
    prey_types, predator_types = scenario.animal_types
    rates = rates_by_type(scenario, prey, predators)

    def next_counts(counts, births, deaths, types, immigration):
        dt = scenario.dt
        young = counts * np.maximum(births * dt - np.maximum(deaths * dt - 1, 0), 0)
        born = types.inheritance * young + (1 - types.inheritance) * types.shares * young.sum()
        return counts * np.maximum(1 - deaths * dt, 0) + born + immigration * dt * types.shares

    prey_deaths = rates["killed"] + rates["prey_death"]
    next_prey = next_counts(prey, rates["prey_birth"], prey_deaths, prey_types, scenario.immigration_prey)
    next_predators = next_counts(
        predators, rates["predator_birth"], rates["predator_death"], predator_types, scenario.immigration_predators
    )
    return np.concatenate([next_prey, next_predators])


def one_step_scenario(number):
    """A random scenario with an even number of founders, so that exactly half are female."""
    scenario = random_scenario(number, "discrete", world=False)
    return scenario.replace(horizon=scenario.dt, prey=16, predators=4)


WITHOUT_TALLY = [number for number in range(10) if GROWTH_RULES[number % len(GROWTH_RULES)] != "tally"]


def one_step_gap(scenario, engine, runs):
    """The largest gap between a type's mean after one step and what each run's own founders lead one to expect."""
    types = Job(scenario, 1, engine).run(0, runs).type_record.counts
    prey, predators = rows_by_species(scenario)
    starts, start_of_run = np.unique(types[:, :, 0], axis=0, return_inverse=True)
    expected = np.array([expected_step(scenario, start[prey], start[predators]) for start in starts])
    gaps = types[:, :, 1] - expected[start_of_run.ravel()]
    return np.max(np.abs(gaps.mean(axis=0)) / np.sqrt(gaps.var(axis=0) / runs + 1 / runs**2))


@pytest.mark.parametrize(("engine", "runs"), [("counts", 50_000), pytest.param("mesa", 800, marks=pytest.mark.slow)])
@pytest.mark.parametrize("number", WITHOUT_TALLY)
def test_the_mean_of_one_step_follows_the_rules(number, engine, runs):
    assert one_step_gap(one_step_scenario(number), engine, runs) < Z


@pytest.mark.parametrize("number", WITHOUT_TALLY)
def test_the_map_is_that_expected_step(number):
    scenario = one_step_scenario(number)
    prey_types, predator_types = scenario.animal_types
    expected = expected_step(scenario, scenario.prey * prey_types.shares, scenario.predators * predator_types.shares)
    by_type = np.concatenate(list(trajectory(scenario).by_type.values()))
    assert by_type[:, 1] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("number", range(40))
def test_on_the_continuous_clock_each_agent_accepts_each_event_at_its_own_rate(number):
    scenario = random_scenario(number, "continuous", world=False)
    patch = Patch(scenario, rng=1)
    site = patch.sites[0]
    counts = [
        np.bincount([animal.scenario_type.index for animal in animals], minlength=len(types))
        for animals, types in zip(patch.living.values(), scenario.animal_types, strict=True)
    ]
    rates = rates_by_type(scenario, *counts)
    scheduler = TypedScheduler(patch, TypedRateBounds(patch))
    bounds = np.diff(scheduler.bounds.cumulative(site))

    def accepts(propose, animal, point):
        events = []
        animal.on_birth_event = animal.on_death_event = animal.on_kill_event = lambda *_: events.append(True)
        scheduler._choose = lambda animals: animal
        propose(scheduler, site, point)
        return bool(events)

    for kind, propose, bound in zip(KINDS, scheduler.proposals, bounds, strict=False):
        if kind not in rates or (kind == "predator_birth" and scenario.predator_growth == "kills"):
            continue
        animals = site.prey if kind.startswith("prey") else site.predators
        for animal in animals:
            rate = len(animals) * rates[kind][animal.scenario_type.index]
            if kind.endswith("birth") and hasattr(animal, "sex"):
                rate *= 2 if animal.sex == "female" else 0
            assert rate <= bound * (1 + 1e-9), kind
            assert not accepts(propose, animal, rate * (1 + 1e-9)), kind
            assert rate == 0 or accepts(propose, animal, rate * (1 - 1e-9)), kind
