"""A particle filter, compiled. Its particles are whole animals, moved by the `counts` engine's events and steps.

At each row of the census, the filter simulates particles in blocks until enough of them have come near the counts.
So a surprising count gets more particles than an expected one. The block that reaches the target is left out, which
keeps the estimate of the likelihood unbiased, as in the "alive" particle filter.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import abm.counts.run_state  # noqa: F401  (lets compiled code draw weather)
from abm.compiled import generator
from abm.compiled.compiler import called, inlined
from abm.compiled.primitives import as_core, lanes_of, load, store, with_fields
from abm.compiled.vector import LANES
from abm.environment.randomness import next_anomaly, normals
from experiments.inference.stochastic.counting import log_chance, log_variance
from experiments.inference.stochastic.linear_filter import SIGMA, WEATHER, Counts
from meanfield.model.elementwise import Value, maximum, where
from meanfield.model.parameters import Parameters
from meanfield.model.rates import weather_from_anomalies

FEWEST = 4 * LANES  # particles at each row
PREDICTED, FILTERED = range(2)  # the two particles that are kept from each row: before its counts are seen, and after

# A particle is four numbers: its prey, its predators, and each species' weather anomaly. A cloud adds the running
# sum of the particles' weights. A block adds each particle's starting weight, and two rows for random numbers.
_PREY, _PREDATORS, _PREY_WEATHER, _PREDATOR_WEATHER = range(4)
_WEIGHT = 4
_RANDOM = 5
_REMEMBERED = 128  # numbers of animals for which the chance of the count is kept


class Effort(NamedTuple):
    """How hard the filter tries at each row of the census."""

    hits: float  # the target for the summed closeness of the particles, where one that matches the counts adds 1
    most_particles: int
    most_moves: int  # a particle is given up if it needs more events or steps than this from one row to the next
    ceiling: float  # or if it has more animals than this


class Workspace(NamedTuple):
    """The filter's memory, since a kernel allocates none."""

    rng: np.ndarray
    block: np.ndarray  # the particles that are being simulated, with a column for each
    clouds: np.ndarray  # the particles of the last row and of this one, with a row for each
    remembered: np.ndarray  # by species: numbers of animals, and then their closeness to the count
    closest: np.ndarray  # by species, the log chance of the count for a particle that matches it
    no_tallies: np.ndarray
    particles: np.ndarray  # how many have been simulated
    moves: np.ndarray  # the events or steps that they have taken


def new_workspace(effort: Effort, seeds: np.ndarray) -> Workspace:
    """Return the memory for one filter. `seeds` holds a generator's state for each lane."""
    return Workspace(
        rng=np.ascontiguousarray(seeds.T),
        block=np.zeros((_RANDOM + 2, LANES)),
        clouds=np.zeros((2, effort.most_particles + LANES, _WEIGHT + 1)),
        remembered=np.zeros((2, 2, _REMEMBERED)),
        closest=np.zeros(2),
        no_tallies=np.zeros((3, LANES)),
        particles=np.zeros(1),
        moves=np.zeros(1),
    )


@inlined
def _draw_uniforms(work: Workspace) -> None:
    rng, uniforms = generator.uniform(generator.read(work.rng))
    store(work.block, _RANDOM, uniforms)
    generator.write(work.rng, rng)


@inlined
def _pick(cloud: np.ndarray, size: int, share: float) -> int:
    """Return the particle at which the running sum of a cloud's weights passes a `share` of their total."""
    level = share * cloud[size - 1, _WEIGHT]
    low, high = 0, size - 1
    while low < high:
        middle = (low + high) // 2
        if cloud[middle, _WEIGHT] > level:
            high = middle
        else:
            low = middle + 1
    return low


@called
def _start_block(p: Parameters, data: Counts, extras: np.ndarray, row: int, work: Workspace) -> None:
    """Draw particles for the first row of a series, near its counts, and weight them back to the prior."""
    block = work.block
    rng, bits = generator.random_bits(generator.read(work.rng))
    generator.write(work.rng, rng)
    first, second = normals(bits, 0.0, 0.0)
    store(block, _RANDOM, first)
    store(block, _RANDOM + 1, second)
    for lane in range(LANES):
        block[_PREDATORS, lane] = 0.0
        block[_PREY_WEATHER, lane] = block[_PREDATOR_WEATHER, lane] = math.nan
        block[_WEIGHT, lane] = 1.0
    for species in range(data.species):
        prior_mean = data.start[row, species]
        prior_deviation = math.sqrt(data.start[row, 2 + species])
        centre = prior_mean
        width = prior_deviation
        count = data.counts[row, species]
        if count > 0:
            counting = log_variance(data.error, data.units[species], extras[SIGMA + species], math.log(count))
            near_the_count = 1.5 * math.sqrt(counting) + 0.5 / (count * p.area)
            if near_the_count < prior_deviation:
                centre = math.log(count)
                width = near_the_count
        for lane in range(LANES):
            normal = block[_RANDOM + species, lane]
            log_density = centre + width * normal
            in_prior = (log_density - prior_mean) / prior_deviation
            block[species, lane] = np.floor(math.exp(log_density) * p.area + 0.5)
            block[_WEIGHT, lane] *= width / prior_deviation * math.exp(0.5 * (normal**2 - in_prior**2))


@called
def _resample_block(cloud: np.ndarray, size: int, work: Workspace) -> None:
    """Copy particles from the last row's cloud, by stratified sampling in proportion to their weights."""
    _draw_uniforms(work)
    for lane in range(LANES):
        ancestor = _pick(cloud, size, (lane + work.block[_RANDOM, lane]) / LANES)
        for number in range(_WEIGHT):
            work.block[number, lane] = cloud[ancestor, number]
        work.block[_WEIGHT, lane] = 1.0


@inlined
def _weather_anomalies(p: Parameters, work: Workspace, new_period: bool) -> tuple[Value, Value]:
    """Return each particle's two anomalies. They are drawn for a new period, and for particles that have none yet."""
    prey = load(work.block, _PREY_WEATHER)
    predators = load(work.block, _PREDATOR_WEATHER)
    if new_period or not lanes_of(prey < math.inf):
        rng, bits = generator.random_bits(generator.read(work.rng))
        generator.write(work.rng, rng)
        prey, predators = next_anomaly(p, bits, 0.0, 0.0, normals(bits, 0.0, 0.0), (prey, predators))
        store(work.block, _PREY_WEATHER, prey)
        store(work.block, _PREDATOR_WEATHER, predators)
    return prey, predators


@called
def _prepare_weighing(p: Parameters, data: Counts, extras: np.ndarray, row: int, work: Workspace) -> None:
    """Forget the last row's counts, and find the chance of this row's for a particle that matches them."""
    for species in range(2):
        for slot in range(_REMEMBERED):
            work.remembered[species, 0, slot] = -1.0
        work.closest[species] = 0.0
        count = data.counts[row, species]
        if species < data.species and not math.isnan(count):
            animals = max(np.floor(count * p.area + 0.5), 1.0) if count > 0 else 0.0
            sigma = extras[SIGMA + species]
            work.closest[species] = log_chance(data.error, count, data.units[species], sigma, animals, p.area)


@inlined
def _closeness(
    p: Parameters, data: Counts, extras: np.ndarray, row: int, effort: Effort, work: Workspace, lane: int
) -> float:
    """Return the chance of a row's counts for one particle, over that for a particle which matches them."""
    closeness = 1.0
    for species in range(data.species):
        animals = work.block[species, lane]
        if not animals <= effort.ceiling:
            return 0.0
        count = data.counts[row, species]
        if math.isnan(count):
            continue
        slot = int(animals) % _REMEMBERED
        if work.remembered[species, 0, slot] != animals:
            chance = log_chance(data.error, count, data.units[species], extras[SIGMA + species], animals, p.area)
            work.remembered[species, 0, slot] = animals
            work.remembered[species, 1, slot] = math.exp(chance - work.closest[species])
        closeness *= work.remembered[species, 1, slot]
    return closeness


@called
def _weigh_block(p: Parameters, data: Counts, extras: np.ndarray, row: int, effort: Effort, work: Workspace) -> float:
    """Multiply each particle's weight by its closeness to the counts. Return the sum of the closenesses."""
    hits = 0.0
    for lane in range(LANES):
        closeness = _closeness(p, data, extras, row, effort, work, lane)
        work.block[_WEIGHT, lane] *= closeness
        hits += closeness
    return hits


@inlined
def _add_block(cloud: np.ndarray, size: int, block: np.ndarray) -> int:
    """Add the particles that have any weight to a cloud, and return its new size."""
    for lane in range(LANES):
        if block[_WEIGHT, lane] > 1e-100:
            for number in range(_WEIGHT):
                cloud[size, number] = block[number, lane]
            cloud[size, _WEIGHT] = block[_WEIGHT, lane] + (cloud[size - 1, _WEIGHT] if size else 0.0)
            size += 1
    return size


def filter_kernel(move: Callable, core: bool) -> Callable:
    """Return the filter for one kind of `move`: an event, or a step. For the `core` model, it has no options."""

    def simulate_block(
        p: Parameters, weather_prey: float, period: float, time: float, end: float, effort: Effort, work: Workspace
    ) -> None:
        """Take the block's particles from one time to another, one period of weather after another."""
        if core:
            p = as_core(p)
        prey = load(work.block, _PREY)
        predators = load(work.block, _PREDATORS)
        moves = 0
        while time < end * (1 - 1e-12):
            periods_past = np.floor(time / period + 1e-9)
            prey_weather, predator_weather = _weather_anomalies(p, work, time / period < periods_past + 1e-9)
            weather = weather_from_anomalies(p, weather_prey * prey_weather, predator_weather)
            stop = min(end, (periods_past + 1) * period)
            time_left = where(maximum(prey, predators) > effort.ceiling, -math.inf, stop - time)
            rng = generator.read(work.rng)
            while lanes_of(time_left > 1e-9 * (stop - time)):
                rng, wait, new_prey, new_predators, _ = move(
                    p, rng, prey, predators, work.no_tallies, weather, time_left
                )
                time_left = time_left - wait
                in_time = time_left > -1e-9 * (stop - time)
                prey = where(in_time, new_prey, prey)
                predators = where(in_time, new_predators, predators)
                moves += 1
                if moves > effort.most_moves:
                    prey = where(in_time, effort.ceiling + 1.0, prey)
                time_left = where(maximum(prey, predators) > effort.ceiling, -math.inf, time_left)
            generator.write(work.rng, rng)
            time = stop
        store(work.block, _PREY, prey)
        store(work.block, _PREDATORS, predators)
        work.particles[0] += LANES
        work.moves[0] += moves * LANES

    simulate_block.__qualname__ += f"_{move.__name__}_{core}"  # Numba names machine code after this
    called(simulate_block)

    def particle_filter(
        p: Parameters,
        data: Counts,
        rates: np.ndarray,
        extras: np.ndarray,
        effort: Effort,
        work: Workspace,
        animals: np.ndarray,
    ) -> float:
        """Return the log of an unbiased estimate of the likelihood, for the one row of `rates`.

        `animals` gets the numbers in two particles from each row of the census. It is by row, particle and species.
        """
        p = with_fields(p, rates, 0)
        total = 0.0
        size = 0
        for row in range(len(data.times)):
            last_cloud = work.clouds[row % 2]
            last_size = size
            cloud = work.clouds[1 - row % 2]
            size = tried = 0
            hits = 0.0
            _prepare_weighing(p, data, extras, row, work)
            while tried < FEWEST or (hits < effort.hits and tried < effort.most_particles):
                if data.opens[row]:
                    _start_block(p, data, extras, row, work)
                else:
                    _resample_block(last_cloud, last_size, work)
                    simulate_block(p, extras[WEATHER], data.period, data.times[row - 1], data.times[row], effort, work)
                hits += _weigh_block(p, data, extras, row, effort, work)
                if tried == 0:
                    for species in range(2):
                        animals[row, PREDICTED, species] = work.block[species, row % LANES]
                if tried < FEWEST or hits < effort.hits:
                    size = _add_block(cloud, size, work.block)
                    tried += LANES
            if size == 0:
                return -math.inf
            total += work.closest[0] + work.closest[1] + math.log(cloud[size - 1, _WEIGHT] / tried)
            _draw_uniforms(work)
            chosen = _pick(cloud, size, work.block[_RANDOM, 0])
            for species in range(2):
                animals[row, FILTERED, species] = cloud[chosen, species]
        return total

    return particle_filter
