"""Other ways to simulate the core model. Each returns counts by run, species and sample."""

import os
import sys

import mesa
import numpy as np

from meanfield import Scenario


def _reactions(scenario: Scenario) -> list[tuple[float, dict[str, int], dict[str, int]]]:
    r, b, C = scenario.r, scenario.b, scenario.C
    return [
        (r, {"X": 1}, {"X": 2}),
        (r / scenario.K, {"X": 1}, {}),  # times X once more: its rate is r X^2 / K
        (b * (1 - 1 / C), {"X": 1, "Y": 1}, {"Y": 1}),
        (b / C, {"X": 1, "Y": 1}, {"Y": 2}),
        (scenario.s, {"Y": 1}, {}),
    ]


def with_rebop(scenario: Scenario, runs: int, seed: int) -> np.ndarray:
    """Mass action throughout, which is rebop's fastest path. X^2 is X (X - 1) + X."""
    import rebop

    system, crowding = rebop.Gillespie(), scenario.r / scenario.K
    system.add_reaction(crowding, ["X", "X"], ["X"])
    for rate, used, made in _reactions(scenario):
        system.add_reaction(rate, *([name for name, n in side.items() for _ in range(n)] for side in (used, made)))
    start, rng = dict(zip("XY", scenario.founders, strict=True)), np.random.default_rng(seed)
    paths = (system.run(start, tmax=scenario.horizon, nb_steps=scenario.steps, rng=rng) for _ in range(runs))
    return np.array([[path["X"].values, path["Y"].values] for path in paths])


def gillespy2_solver(scenario: Scenario):
    """The C++ solver, compiled once, before it is timed."""
    import gillespy2

    os.environ["PATH"] = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]  # it looks for SCons there
    model = gillespy2.Model()
    for name, count in zip("XY", scenario.founders, strict=True):
        model.add_species(gillespy2.Species(name=name, initial_value=count))
    for index, (rate, used, made) in enumerate(_reactions(scenario)):
        propensity = "*".join([repr(rate), *used, *(["X"] if index == 1 else [])])
        model.add_reaction(
            gillespy2.Reaction(name=f"R{index}", reactants=used, products=made, propensity_function=propensity)
        )
    model.timespan(gillespy2.TimeSpan(scenario.times))
    solver = gillespy2.SSACSolver(model=model)
    return lambda _, runs, seed: np.array(
        [[path["X"], path["Y"]] for path in solver.run(number_of_trajectories=runs, seed=seed)]
    )


def _numpy_step(scenario: Scenario, rng: np.random.Generator, X: np.ndarray, Y: np.ndarray) -> tuple:
    r, K, b, s, C = scenario.r, scenario.K, scenario.b, scenario.s, scenario.C
    killed = np.minimum(b * Y, 1)
    kills = rng.binomial(X, killed)
    deaths = rng.binomial(X - kills, np.minimum(r * X / K / np.maximum(1 - killed, 1e-12), 1))
    born = rng.poisson(np.maximum(r - np.maximum(b * Y + r * X / K - 1, 0), 0) * X)
    return X - kills - deaths + born, Y + rng.binomial(kills, 1 / C) - rng.binomial(Y, s)


def with_numpy(scenario: Scenario, runs: int, seed: int) -> np.ndarray:
    """The discrete clock, vectorised across runs."""
    rng, counts = np.random.default_rng(seed), np.empty((scenario.steps + 1, 2, runs), np.int64)
    counts[0] = np.array(scenario.founders)[:, None]
    for step in range(scenario.steps):
        counts[step + 1] = _numpy_step(scenario, rng, *counts[step])
    return counts.T


class _Hare(mesa.Agent):
    def step(self):
        model = self.model
        for _ in range(model.rng.poisson(model.keys.r)):
            _Hare(model)
        fate = self.random.random()
        if fate < model.killed:
            self.random.choice(model.foxes).meals += 1
        if fate < model.killed + model.crowded:
            self.remove()


class _Fox(mesa.Agent):
    meals = 0

    def step(self):
        for _ in range(self.meals):
            if self.random.random() < 1 / self.model.keys.C:
                _Fox(self.model)
        self.meals = 0
        if self.random.random() < self.model.keys.s:
            self.remove()


class _Plain(mesa.Model):
    def __init__(self, keys: Scenario, seed: int):
        super().__init__(rng=seed)
        self.keys = keys
        _Hare.create_agents(self, keys.founders[0])
        _Fox.create_agents(self, keys.founders[1])

    def counts(self) -> list[int]:
        return [len(self.agents_by_type[kind]) for kind in (_Hare, _Fox)]

    def step(self):
        self.foxes, (X, Y) = list(self.agents_by_type[_Fox]), self.counts()
        self.killed, self.crowded = self.keys.b * Y, self.keys.r * X / self.keys.K
        self.agents_by_type[_Hare].do("step")
        self.agents_by_type[_Fox].do("step")


def with_plain_mesa(scenario: Scenario, runs: int, seed: int) -> np.ndarray:
    """The discrete clock as one would first write it in Mesa, with no life histories."""
    paths = []
    for run in range(runs):
        model = _Plain(scenario, seed * 10_000 + run)
        path = [model.counts()]
        for _ in range(scenario.steps):
            model.step()
            path.append(model.counts())
        paths.append(np.transpose(path))
    return np.array(paths)


def with_rebop_linked(scenario: Scenario, runs: int, seed: int) -> np.ndarray:
    """The same reactions in every patch, and one for each species and link. It returns the totals."""
    import rebop

    system, network = rebop.Gillespie(), scenario.network
    for patch in range(scenario.size):
        system.add_reaction(scenario.r / scenario.K, [f"X{patch}"] * 2, [f"X{patch}"])
        for rate, used, made in _reactions(scenario):
            sides = ([f"{name}{patch}" for name, n in side.items() for _ in range(n)] for side in (used, made))
            system.add_reaction(rate, *sides)
    for source, target, share in zip(network.source, network.target, network.share, strict=True):
        for name, rate in zip("XY", (scenario.dispersal_prey, scenario.dispersal_predators), strict=True):
            system.add_reaction(rate * share, [f"{name}{source}"], [f"{name}{target}"])
    names, rng = [[f"{name}{patch}" for patch in range(scenario.size)] for name in "XY"], np.random.default_rng(seed)
    start = dict(zip(np.ravel(names).tolist(), scenario.starts(whole=True).astype(int).ravel().tolist(), strict=True))
    paths = (system.run(start, scenario.horizon, scenario.steps, rng=rng, sparse=True) for _ in range(runs))
    return np.array([[sum(path.variables[name].values for name in each) for each in names] for path in paths])


def with_numpy_linked(scenario: Scenario, runs: int, seed: int) -> np.ndarray:
    """A square torus on the discrete clock, vectorised across runs and patches. It returns the totals."""
    rng, side = np.random.default_rng(seed), round(scenario.size**0.5)
    counts = np.tile(scenario.starts(whole=True).astype(int).reshape(2, 1, side, side), (1, runs, 1, 1))
    moving, totals = np.reshape([scenario.dispersal_prey, scenario.dispersal_predators], (2, 1, 1, 1)), []
    for _ in range(scenario.steps):
        totals.append(counts.sum(axis=(2, 3)))
        counts = np.array(_numpy_step(scenario, rng, *counts))
        left = rng.binomial(counts, moving)
        counts -= left
        for ways, (shift, axis) in zip((4, 3, 2, 1), ((1, 2), (-1, 2), (1, 3), (-1, 3)), strict=True):
            taken = rng.binomial(left, 1 / ways) if ways > 1 else left
            counts, left = counts + np.roll(taken, shift, axis), left - taken
    return np.transpose([*totals, counts.sum(axis=(2, 3))], (2, 1, 0))
