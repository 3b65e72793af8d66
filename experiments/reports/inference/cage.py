"""What the reports of the three cage experiments have in common."""

from typing import ClassVar, TypeVar

from experiments.inference.cages.result import CageEstimate, GroupEffect
from experiments.reports.inference.estimate import AREA_ADVICE, EstimateReport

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

    def method_sentences(self) -> list[str]:
        return [f"Parameters were estimated from an experiment on {self.call.options['kind']}, with 95% intervals."]

    def value_sentences(self) -> list[str]:
        return []


def separate_groups_advice(effect: GroupEffect) -> str:
    """Return how to keep groups that differ from being pooled."""
    return f"Give --by {effect.handle} to fit each on its own."
