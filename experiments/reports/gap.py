"""The gap between the mean of the runs and the equations, in words: how large it is, why, and what theory expects."""

from __future__ import annotations

import math

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import from_log10, listed, number, percent
from experiments.simulation.compare_result import Comparison
from experiments.statistics.gap import Gap
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES
from meanfield.theory.gap import LARGEST_SHIFT

_NEGLIGIBLE = 1e-9  # individuals: a smaller gap is written as 0
_ROUNDING = 1e-6  # of a gap: a smaller margin of error comes from rounding


class GapWords:
    """The sentences on a comparison's gap.

    They describe the horizon, for each species whose gap is known there. A run that passes the ceiling can hide that of
    both, and they then describe the last sample before it.
    """

    def __init__(self, result: Comparison, labels: Labels) -> None:
        self.result = result
        self.labels = labels
        present = [name for name, is_present in zip(SPECIES, result.scenario.present, strict=True) if is_present]
        known_at_horizon = [name for name in present if result.gap[name].total is not None]
        self.sample = len(result.time) - 1 if known_at_horizon else result.last_known_sample
        self.species = known_at_horizon or present
        self.unknown_species = [name for name in present if name not in self.species]
        self.gaps = result.gap_at(self.sample)
        has_both = len(present) == len(SPECIES)
        self.lost_runs = "runs that lost a species" if has_both else "runs that died out"
        self.surviving_runs = "the runs that keep both species" if has_both else "the runs that survive"

    def _time(self, sample: int) -> str:
        return self.labels.at(f"{self.result.time[sample]:g}")

    def _counts(self, texts: dict[str, str]) -> str:
        """Return a number for each species that takes part, as in "12 hares and 3 lynx"."""
        return listed(f"{texts[species]} {self.labels.species(species)}" for species in self.species)

    def final_counts(self) -> str:
        """Return the mean of the runs, and the counts in the equations."""
        if not self.species:
            return ""
        means = dict(zip(SPECIES, map(number, self.result.mean[:, self.sample]), strict=True))
        equations = dict(zip(SPECIES, map(number, self.result.meanfield.counts[:, self.sample]), strict=True))
        in_equations = listed(equations[species] for species in self.species)
        found = [
            f"At {self._time(self.sample)} the runs average {self._counts(means)}, "
            f"where the equations have {in_equations}."
        ]
        if self.sample < len(self.result.time) - 1:
            found.append("Later gaps are unknown, because a count then passes the ceiling.")
        for species in self.unknown_species:
            found.append(f"The gap in {self.labels.species(species)} is unknown, because a count passed the ceiling.")
        return " ".join(found)

    def parts_grid(self) -> Block:
        """Return each species' gap and its two parts, with their 95% intervals."""
        if not self.species:
            return ""
        rows = [["species", "gap (mean - equations)", f"gap from {self.lost_runs}", "gap from the other runs"]]
        for species in self.species:
            rows.append([self.labels.species(species), *self._cells(self.gaps[species])])
        return Grid(rows)

    def _cells(self, gap: Gap) -> list[str]:
        """Return a gap and its two parts. Each has the decimals of the gap, or more for two significant figures."""
        total_margin = self._margin(gap.total, gap.total_se)
        parts = [(gap.total, gap.total_se), (gap.extinction, gap.extinction_se), (gap.survivors, gap.survivors_se)]
        cells = []
        for value, error in parts:
            decimals = None
            if total_margin:
                last_digit = min(total_margin / 2, abs(value) / 10) if value else total_margin / 2
                decimals = max(-math.floor(math.log10(max(last_digit, _NEGLIGIBLE))), 0)
            cells.append(_cell(value, self._margin(value, error), decimals))
        return cells

    def _margin(self, value: float | None, standard_error: float | None) -> float:
        """Return half the width of the 95% interval. It is 0 if every run has the same gap, but for rounding."""
        if value is None or not standard_error:
            return 0.0
        margin = self.result.critical_t() * standard_error
        return margin if margin > max(_ROUNDING * abs(value), _NEGLIGIBLE) else 0.0

    def cause(self) -> str:
        """Return which part makes most of each gap that is larger than sampling error."""
        if self.result.runs < 2:
            return "One run cannot tell a real gap from chance."
        causes = {species: self._cause_of(self.gaps[species]) for species in self.species}
        if len(set(causes.values())) == 1 and not self.unknown_species:
            return f"The gap {causes[self.species[0]]}."
        return " ".join(f"The gap in {self.labels.species(species)} {cause}." for species, cause in causes.items())

    def reason(self) -> str:
        """Return why the runs that lost a species hold more prey, if that is what makes most of the gap in prey."""
        prey = self.gaps["prey"]
        if len(self.species) < len(SPECIES) or self.result.runs < 2 or not prey.extinction or prey.extinction < 0:
            return ""
        if self.lost_runs not in self._cause_of(prey) or any(self.result.scenario.immigration):
            return ""
        if self.result.scenario.actions:  # a lost species may be back
            return ""
        return f"Where the {self.labels.predators} die out, the {self.labels.prey} multiply."

    def _cause_of(self, gap: Gap) -> str:
        """Return the end of a sentence on one species' gap."""
        assert gap.total is not None and gap.extinction is not None and gap.survivors is not None
        if abs(gap.total) < _NEGLIGIBLE:
            return "is negligible"
        if abs(gap.total) <= self._margin(gap.total, gap.total_se):
            return "is within sampling error"
        mostly = "mostly " if gap.extinction and gap.survivors else ""
        if abs(gap.extinction) > abs(gap.survivors):
            return f"comes {mostly}from {self.lost_runs}"
        # Weather, draws or the loss of a type may move these runs too.
        if self.result.prediction.reason or self.result.meanfield.type_audit:
            return f"comes {mostly}from {self.surviving_runs}"
        return f"comes {mostly}from fluctuations in {self.surviving_runs}"

    def prediction(self) -> str:
        """Return the gap that theory predicts, or why there is no prediction."""
        prediction = self.result.prediction
        if prediction.reason:
            return f"Theory gives no prediction of the gap, because {prediction.reason}."
        if prediction.valid_until is not None and prediction.valid_until <= self.result.time[self.sample]:
            time = self.labels.at(f"{prediction.valid_until:g}")
            return f"From {time} the fluctuations are too large for theory to predict the gap."
        predicted = f"Theory predicts a gap of {self._predicted_counts(self.gaps)}"
        return f"{predicted}, but it leaves out extinctions." if self._extinctions_matter() else f"{predicted}."

    def _extinctions_matter(self) -> bool:
        """Return whether the runs that lost a species move a mean by more than the equations are allowed to miss."""
        equations = dict(zip(SPECIES, self.result.meanfield.counts[:, self.sample], strict=True))
        return any(abs(self.gaps[name].extinction or 0) > LARGEST_SHIFT * equations[name] for name in self.species)

    def _predicted_counts(self, gaps: dict[str, Gap]) -> str:
        return self._counts({species: _signed(gap.predicted) for species, gap in gaps.items()})

    def last_prediction(self) -> str:
        """Return the predicted gap beside the measured one just before the prediction ends, or "" if it does not."""
        valid_until = self.result.prediction.valid_until
        if valid_until is None:
            return ""
        sample = int(self.result.time.searchsorted(valid_until)) - 1
        if not 0 < sample <= self.sample:
            return ""
        gaps = self.result.gap_at(sample)
        measured = listed(self._cells(gaps[species])[0] for species in self.species)
        return (
            "Theory can predict the gap only while the standard deviation of the runs is at most a third of the "
            f"equations' value. Here that is so until {self._time(sample)}. At that time it predicts a gap of "
            f"{self._predicted_counts(gaps)}, and the runs show {measured}."
        )

    def sufficient_size(self) -> str:
        """Return how large the patch must be for the equations to hold, or "" if there is no prediction."""
        scenario = self.result.scenario
        prediction = self.result.prediction
        if prediction.reason:
            return ""
        hold = f"hold within {percent(LARGEST_SHIFT)}"
        if prediction.log10_sufficient_area is None:
            return f"Theory finds no area at which the equations {hold}."

        is_large_enough = prediction.log10_sufficient_area <= math.log10(scenario.area)
        if scenario.linked:
            log10_multiple = _rounded_up(prediction.log10_sufficient_area - math.log10(scenario.area))
            size = f"patches {from_log10(log10_multiple, 2)} times as large"
        else:
            log10_area = _rounded_up(prediction.log10_sufficient_area)
            log10_multiple = log10_area - math.log10(scenario.area)
            size = f"an area of {from_log10(log10_area, 2)}"
        if any(scenario.founders):
            log10_animals = log10_multiple + math.log10(sum(scenario.founders))
            animals = from_log10(log10_animals, 2) if log10_animals > 1 else str(math.ceil(10**log10_animals))
            size += f" ({animals} animals at the start)"
        if is_large_enough and self._extinctions_matter():
            return f"For the equations to {hold}, you would need an area in which few runs die out. Use mvp to find it."
        if is_large_enough:
            return f"The equations should {hold} here, and down to {size}."
        return f"For the equations to {hold}, you would need {size}."


def _rounded_up(log10_size: float) -> float:
    """Return the logarithm of a size after rounding it up to two figures, so that the size which is shown suffices."""
    exponent = math.floor(log10_size) - 1
    return exponent + math.log10(math.ceil(10 ** (log10_size - exponent)))


def _cell(value: float | None, margin: float, decimals: int | None) -> str:
    """Return a signed number of animals, with its interval if it has one."""
    if value is None:
        return "missing"
    if abs(value) + margin < _NEGLIGIBLE:
        return "0"
    if not margin or decimals is None:
        return f"+{number(value)}" if value > 0 else number(value)
    low = value - margin
    high = value + margin
    sign = "+" if round(value, decimals) > 0 else ""
    return f"{sign}{value:z,.{decimals}f} ({low:z,.{decimals}f} to {high:z,.{decimals}f})"


def _signed(value: float | None) -> str:
    if value is None:
        return "missing"
    return f"{value:+.3g}" if abs(value) >= _NEGLIGIBLE else "0"
