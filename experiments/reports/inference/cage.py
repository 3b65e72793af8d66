"""What the reports of the three cage experiments have in common."""

from abc import abstractmethod
from typing import ClassVar, TypeVar

from experiments.inference.cages.result import CageEstimate, GroupEffect
from experiments.reports.inference.estimate import AREA_ADVICE, EstimateReport
from meanfield.scenario.labels import capitalised

CageType = TypeVar("CageType", bound=CageEstimate)


class CageReport(EstimateReport[CageType]):
    """The report of one experiment. Its scenario holds only a few estimates, so its methods list no values."""

    needs_area: ClassVar[bool] = True  # whether the data may be in other units than individuals

    def notes(self) -> list[str]:
        notes = super().notes()
        if self.needs_area and self.call.options["area"] is None:
            notes.append(AREA_ADVICE)
        return notes

    def reason_not_saved(self) -> str:
        """Return why a scenario file can get nothing from this estimate."""
        return "Nothing was saved."

    def purpose(self) -> str:
        return f"estimate parameters from an experiment on {self.call.options['kind']}"

    def subject(self) -> str:
        return f"parameters estimated from an experiment on {self.call.options['kind']}"

    def title(self) -> str:
        return capitalised(self.subject())

    @abstractmethod
    def model_sentence(self) -> str:
        """Return the model that was fitted, and how, for a paper."""

    def method_sentences(self) -> list[str]:
        return [self.heading(), self.model_sentence(), self.estimates_sentence()]

    def key_origins(self) -> dict[str, str]:
        return {key: origin for key, origin in super().key_origins().items() if origin != "default"}

    def assumptions(self) -> list[str]:
        return [
            "All animals of a species have the same rates.",
            "The rates were constant during the experiment.",
            "Each row of the data is independent of the others.",
        ]

    def value_sentences(self) -> list[str]:
        return []


def separate_groups_advice(effect: GroupEffect) -> str:
    """Return how to keep groups that differ from being pooled."""
    return f"Give --by {effect.handle} to fit each on its own."
