"""What limits the continuous clock's kernel: `python benchmarks/event_loop.py`.

Three bare loops do more and more of the work of an event, on the engine's own vectors. The last line is the engine,
which also records the samples and the lowest counts, and sums up the runs. Each time is divided by that of the first
loop, which only draws the two random numbers that an event needs.
"""

import time
from collections.abc import Callable

import numpy as np
from reporting import report

from abm.compiled import generator
from abm.compiled.compiler import kernel
from abm.compiled.functions import log
from abm.compiled.primitives import as_core, broadcast, load, store
from abm.compiled.vector import LANES
from abm.counts.continuous import event
from attofox import ensemble, preset
from meanfield.model.events import event_rates
from meanfield.model.parameters import Parameters, parameters
from meanfield.model.rates import Weather

SCENARIO = preset(C=2.5, b=0.002, clock="continuous")
RUNS = 4096
EVENTS_A_RUN = 50_000  # in the bare loops
ROUNDS = 9


def random_numbers(p: Parameters, states: np.ndarray, values: np.ndarray) -> None:
    """Draw two uniform numbers for each event."""
    rng = generator.read(states)
    total = load(values, 0)
    for _ in range(EVENTS_A_RUN):
        rng, wait_draw = generator.uniform(rng)
        rng, kind_draw = generator.uniform(rng)
        total = total + wait_draw * kind_draw
    store(values, 2, total)


def waiting_times(p: Parameters, states: np.ndarray, values: np.ndarray) -> None:
    """Also turn one of them into an exponential wait, by a logarithm and a division."""
    rng = generator.read(states)
    total = load(values, 0)
    for _ in range(EVENTS_A_RUN):
        rng, wait_draw = generator.uniform(rng)
        rng, kind_draw = generator.uniform(rng)
        total = total + log(wait_draw) / kind_draw
    store(values, 2, total)


def whole_events(p: Parameters, states: np.ndarray, values: np.ndarray) -> None:
    """Also work out the rates, choose the event and change the counts. Record nothing."""
    rng = generator.read(states)
    prey = load(values, 0)
    predators = load(values, 1)
    now = broadcast(0.0, prey)
    weather = Weather(broadcast(0.0, now), broadcast(0.0, now), broadcast(1.0, now))
    for _ in range(EVENTS_A_RUN):
        rng, wait, prey, predators, _ = event(as_core(p), rng, prey, predators, values, weather, np.inf)
        now = now + wait
    store(values, 2, now + prey + predators)


def timer_of_loop(loop: Callable) -> Callable[[], float]:
    """Compile a loop, and return a function that measures its nanoseconds for an event."""
    states = np.random.default_rng(1).integers(0, 2**64, (generator.STATE_WORDS, LANES), dtype=np.uint64)
    values = np.repeat([[SCENARIO.prey], [SCENARIO.predators], [0.0]], LANES, axis=1)
    arguments = (parameters(SCENARIO), states, values)
    compiled = kernel(loop, "", "", *arguments)

    def measure() -> float:
        began = time.perf_counter()
        for _ in range(RUNS // LANES):
            compiled(*arguments)
        return 1e9 * (time.perf_counter() - began) / (RUNS * EVENTS_A_RUN)

    return measure


def time_the_engine() -> float:
    """Return the nanoseconds for an event in `ensemble`, on one core."""
    began = time.perf_counter()
    paths = ensemble(SCENARIO, runs=RUNS, seed=1, workers=1).paths
    seconds = time.perf_counter() - began
    mean_rate = sum(event_rates(parameters(SCENARIO), paths[:, 0], paths[:, 1])).mean()
    return 1e9 * seconds / (RUNS * mean_rate * SCENARIO.horizon)


if __name__ == "__main__":
    timers = {
        "two random numbers": timer_of_loop(random_numbers),
        "and a logarithm and a division": timer_of_loop(waiting_times),
        "and the rates and the choice of the event": timer_of_loop(whole_events),
        "and the records and statistics": time_the_engine,
    }
    time_the_engine()
    times = np.transpose([[timer() for timer in timers.values()] for _ in range(ROUNDS)])
    for name, nanoseconds in zip(timers, times, strict=True):
        report(name, nanoseconds / times[0], "none", f"{np.median(nanoseconds):.2f} ns an event")
