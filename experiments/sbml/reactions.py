"""A scenario as species, parameters and reactions. The reactions are the rows of the model's table of events."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from experiments.sbml.formula import Formula
from meanfield import Scenario
from meanfield.model import rates
from meanfield.model.elementwise import Value
from meanfield.model.events import event_table
from meanfield.model.parameters import Parameters, parameters
from meanfield.scenario.declaration import DEFAULTS, LOCAL, OPTIONS
from meanfield.scenario.scenario import SPECIES


class Reaction(NamedTuple):
    name: str
    changes: dict[str, float]  # in the count of each species, by its identifier
    law: Value  # the rate: a `Formula`, or 0 if this never happens

    @property
    def identifiers(self) -> list[str]:
        """The species and parameters in the law."""
        return re.findall(r"\b[A-Za-z]\w*", str(self.law))


class ReactionNetwork:
    """All that an SBML file states. With several patches, a patch's own identifiers end in its number."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._shared_parameters = parameters(scenario)
        self._patch_values = {key: scenario.each(key) for key in LOCAL if key not in SPECIES}
        self._values: dict[str, float] = {}  # of every parameter that a law might hold
        self._anyone_moves = scenario.moving

        self.reactions: list[Reaction] = []
        for patch in range(scenario.size):
            p = self._symbolic_parameters(patch)
            reactions = [*self._local_reactions(patch, p), *self._moves(patch, p)]
            self.reactions += [reaction for reaction in reactions if reaction.law != 0]

        used = {name for reaction in self.reactions for name in reaction.identifiers}
        self.parameters = {name: value for name, value in self._values.items() if name in used}

    def identifier(self, name: str, patch: int) -> str:
        """Return the identifier of a species, a parameter or a reaction that belongs to one patch."""
        return name if self.scenario.size == 1 else f"{name}_{patch + 1}"

    def _parameter(self, name: str, value: float) -> Formula:
        self._values[name] = value
        return Formula.named(name, value)

    def _symbolic_parameters(self, patch: int) -> Parameters:
        """Return a patch's parameters as formulas. One that is off stays a number, and so drops out of the laws."""
        fields: dict[str, Value] = {}
        for key, values in self._patch_values.items():
            value = float(values[patch])
            is_off = value in (0, math.inf) or (key in OPTIONS and value == DEFAULTS[key])
            if is_off:
                fields[key] = value
            else:
                is_shared = (values == value).all()
                fields[key] = self._parameter(key if is_shared else self.identifier(key, patch), value)
        return self._shared_parameters._replace(**fields, per_K=1 / fields["K"], per_area=1 / fields["area"])

    def _local_reactions(self, patch: int, p: Parameters) -> Iterator[Reaction]:
        """Yield a reaction for each kind of event. A kill gives two: without and with one more young predator."""
        prey = self.identifier("prey", patch)
        predators = self.identifier("predators", patch)
        table = event_table(p, Formula.named(prey), Formula.named(predators), p.r, p.b, p.C, p.s)
        for name, (rate, prey_change, predator_change) in table._asdict().items():
            outcomes = [(name, rate, predator_change)]
            if name == "kill":
                young, chance_of_more = rates.young_per_kill(p, p.C)
                outcomes = [
                    ("kill", rate * (1 - chance_of_more), young),
                    ("kill_and_birth", rate * chance_of_more, young + 1),
                ]
            for outcome, law, more_predators in outcomes:
                yield Reaction(self.identifier(outcome, patch), {prey: prey_change, predators: more_predators}, law)

    def _moves(self, patch: int, p: Parameters) -> Iterator[Reaction]:
        """Yield a reaction for each species and each link from a patch, and one for those who die on the way."""
        if self.scenario.size == 1:
            return
        shares = self._shares_from(patch)
        survival = self._parameter("dispersal_survival", self.scenario.dispersal_survival)
        X, Y = (Formula.named(self.identifier(species, patch)) for species in SPECIES)
        rates_per_animal = rates.dispersal_rates(p, X * p.per_area, Y * p.per_area)
        for species, count, rate in zip(SPECIES, (X, Y), rates_per_animal, strict=True):
            origin = self.identifier(species, patch)
            for target, share in shares.items():
                changes = {origin: -1.0, self.identifier(species, target): 1.0}
                yield Reaction(f"{origin}_to_{target + 1}", changes, count * rate * share * survival)
            if self.scenario.dispersal_survival < 1:
                law = count * rate * sum(shares.values()) * (1 - survival)
                yield Reaction(f"{origin}_lost_travelling", {origin: -1.0}, law)

    def _shares_from(self, patch: int) -> dict[int, float]:
        """Return the share of a patch's dispersers that head for each other patch."""
        network = self.scenario.network
        size = self.scenario.size
        if not self._anyone_moves:
            return {}
        if network.island:
            return {other: 1 / (size - 1) for other in range(size) if other != patch}
        links = slice(network.first[patch], network.first[patch + 1])
        return dict(zip(network.target[links].tolist(), network.share[links].tolist(), strict=True))
