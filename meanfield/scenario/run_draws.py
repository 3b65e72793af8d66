"""The draws that the runs of a batch take, as arrays, so that runs with different values can advance together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meanfield.scenario.scenario import SPECIES, Scenario


@dataclass(frozen=True, eq=False)
class RunDraws:
    """The draw of each of some runs."""

    scenario: Scenario  # which holds the draws
    indices: np.ndarray  # of each run's draw

    def __getitem__(self, runs: np.ndarray | slice) -> "RunDraws":
        return RunDraws(self.scenario, self.indices[runs])

    def values(self, key: str) -> np.ndarray:
        """Return a key's value in each run."""
        return self.scenario.drawn(key)[self.indices]

    def by_patch(self, key: str) -> np.ndarray:
        """Return a key's value by patch and run. A patch that has its own value keeps it in every run."""
        scenario = self.scenario
        if isinstance(scenario.patches, int):
            return np.broadcast_to(self.values(key), (scenario.patches, len(self.indices)))
        has_own_value = np.array([key in patch for patch in scenario.patches])
        return np.where(has_own_value[:, None], scenario.each(key)[:, None], self.values(key))

    def founders(self) -> np.ndarray:
        """Return the starting counts by species, patch and run, rounded as `Scenario.starts` rounds them."""
        counts = np.array([self.by_patch(species) for species in SPECIES]) * self.by_patch("area")
        return np.floor(np.round(counts, 9) + 0.5)

    @cached_property
    def patch_traits(self) -> dict[str, np.ndarray]:
        """Every trait of both species' types, by type, patch and run."""
        runs = []
        for index in self.indices.tolist():
            prey, predators = self.scenario.draw(index).animal_types
            runs.append(prey.patch_traits | predators.patch_traits)
        return {trait: np.stack([run[trait] for run in runs], axis=-1) for trait in runs[0]}
