"""What the reports of the plain fit and the stochastic fit have in common."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import TypeVar

from experiments.common.formatting import counted, listed
from experiments.inference.census.result import Fit
from experiments.inference.intervals import SIGNED, Intervals, wide_keys
from experiments.io.spreadsheets.series import UNITS_DIFFER
from experiments.reports.inference.estimate import AREA_ADVICE, EstimateReport
from experiments.results.methods import species_phrase
from experiments.results.model_description import model_sentences
from meanfield.scenario.declaration import OPTIONS
from meanfield.scenario.unused_values import lost_in_rounding

FitType = TypeVar("FitType", bound=Fit)


class FitReport(EstimateReport[FitType]):
    """Says how the census was treated."""

    @abstractmethod
    def between_steps(self) -> str:
        """Return the clause that says how counts between two steps of the map were treated."""

    def weather_notes(self) -> list[str]:
        """Return how weather was treated."""
        return []

    def data_warnings(self) -> list[str]:
        warnings = super().data_warnings()
        if self.result._request.is_rescaled:  # the user has dealt with the units
            warnings = [warning for warning in warnings if not warning.startswith(UNITS_DIFFER)]
        return warnings + lost_in_rounding(self.scenario)

    def notes(self) -> list[str]:
        request = self.result._request
        notes = super().notes() + self._census_notes() + self.weather_notes()
        if request.is_rescaled:
            notes.append(
                f"The {self.labels.prey} were multiplied by {request.prey_scale:g}, and the {self.labels.predators} "
                f"by {request.predators_scale:g}."
            )
        if request.area is None and "area" not in request.fixed:
            notes.append(AREA_ADVICE)
        return notes

    def _census_notes(self) -> list[str]:
        """Return how uneven times, zeros and the steps of the map were treated."""
        outline = self.result.outline
        notes = []
        if outline.has_uneven_times:
            notes.append("The times are uneven; each count is compared with the model at its own time.")
        if self.result._request.error in (None, "lognormal"):
            for name, zeros in outline.zeros.items():
                notes.append(
                    f"{counted(zeros, 'zero')} among the {self.labels.species(name)} count as "
                    f"'below {outline.detection_limits[name]:g}', half the smallest count seen."
                )
        if self.scenario.discrete:
            steps = f"The model takes steps of dt = {self.scenario.dt:g}"
            if outline.has_counts_between_steps:
                steps += f", and {self.between_steps()}"
            notes.append(f"{steps}.")
        return notes

    def purpose(self) -> str:
        return f"fit a population model to counts of {species_phrase(self.scenario)}"

    def value_sentences(self) -> list[str]:
        """Return the form of the model with any fixed values, and then the estimates."""
        found = model_sentences(self.scenario.replace(draws=()), varied=self.result.intervals)
        data = self.result.tables["data"]
        series = list(data.series.unique()) if "series" in data else []
        if len(series) > 1:
            found.append(
                f"The {len(series):,} series shared their rates, and each had its own densities. "
                f"Those of the series {series[0]} are given here."
            )
        return [*found, self.estimates_sentence()]

    def assumptions(self) -> list[str]:
        *about_model, _about_parameters = super().assumptions()
        return [*about_model, "The errors of the counts are independent of each other."]

    def subject(self) -> str:
        return "model fitted to a census"

    def axis_titles(self, species: Sequence[str]) -> tuple[str, str]:
        """Return the data's headings for the time, and for the counts of some species."""
        request = self.result._request
        headings = []
        for name in species:
            heading = self.heading_of(name, self.heading_of("count", self.labels.species(name)))
            scale = getattr(request, f"{name}_scale")
            headings.append(heading if scale == 1 else f"{heading} \u00d7 {scale:g}")
        return self.heading_of("time", self.labels.with_time_unit("time")), ", ".join(dict.fromkeys(headings))

    def scenario_title(self) -> str:
        """Return the comment at the top of the saved scenario. It has the warnings that the scenario's key lacks."""
        lines = ["From attofox fit"]
        for warning in self.data_warnings() + self.fit_warnings():
            on_one_line = " ".join(warning.split())
            lines.append(f"Warning: {on_one_line}")
        return "\n# ".join(lines)


def interval_warnings(intervals: Intervals, unidentified: list[str]) -> list[str]:
    """Return warnings that cover every wide interval, starting with the keys that are not identified at all."""
    warnings = []
    if unidentified:
        verb = "is" if len(unidentified) == 1 else "are"
        warnings.append(
            f"{listed(unidentified)} {verb} not identified: very different values fit these data as well. "
            "Fix one of the keys with --set, or use a simpler --model."
        )

    wide = [key for key in wide_keys(intervals) if key not in unidentified]
    if SIGNED in wide and intervals[SIGNED][0] <= 0 <= intervals[SIGNED][1]:
        wide.remove(SIGNED)
        warnings.append(
            "The interval of r includes zero, so these data cannot tell whether r is a growth or a decline."
        )
    for key in [key for key in wide if key in OPTIONS and intervals[key][0] == 0]:
        wide.remove(key)
        warnings.append(f"The interval of {key} includes zero, so these data do not show that the model needs it.")
    if len(wide) == 1:
        warnings.append(f"The interval of {wide[0]} spans more than a factor of ten. Quote it beside the estimate.")
    elif wide:
        warnings.append(
            f"The intervals of {listed(wide)} each span more than a factor of ten. Quote them beside the estimates."
        )
    return warnings
