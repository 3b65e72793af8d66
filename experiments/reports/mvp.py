"""The report of `mvp`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from experiments.batches.warnings import step_notes
from experiments.common.blocks import Block
from experiments.common.formatting import counted, listed, number, percent
from experiments.reports.draws import lost_facts, lost_words
from experiments.reports.extinction.exact import exact_method_sentence
from experiments.reports.extinction.rare import splitting_method_sentences
from experiments.reports.sexes import missing_sexes_words
from experiments.results import methods
from experiments.results.report import Captions, Panels, Report
from experiments.statistics.draws import other_than
from experiments.viability.mvp_result import Viability
from experiments.viability.sizes import at_ample_size, too_often_lost, varied
from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES


class ViabilityReport(Report[Viability]):
    """Presents a `Viability`. A "size" is a value of what was varied: an area, or a number of patches or founders."""

    def __init__(self, result: Viability) -> None:
        super().__init__(result)
        self.vary: str = self.call.options["vary"]
        self.target: float = self.call.options["survival"]
        self.exact: bool = self.call.options["exact"]
        self.rare: bool = self.call.options.get("rare", False)
        self.survival_by_size = result._survival_by_size

    def summary(self) -> list[Block]:
        already_lost = lost_words(self._ample_scenario, self.labels)
        if not self._lost_species:
            answer, *findings = self._findings()
            return [f"{already_lost} {answer}".strip(), *findings]

        verdict = f"{already_lost} So nothing can give {self._target_text}."
        if not self.result.other_species:
            return [verdict, self._method_paragraph()]
        lost = self._lost_species[0]
        verdict += f" What follows is for the {self.labels.species(other_than(lost))} alone, as with --set {lost}=0."
        return [verdict, *ViabilityReport(self.result.other_species)._findings()]

    def json(self) -> dict[str, Any]:
        """Return what was asked for, the minimum, and the survival at every size that was tried."""
        result = self.result
        keys: dict[str, Any] = {
            "vary": self.vary,
            "survival": self.target,
            "exact": self.exact,
            "minimum": result.minimum,
            "low": result.low,
            "high": result.high,
            "maximum": result.maximum,
            "rule_of_thumb": result.rule_of_thumb,
            "endless_risk": result.endless_risk,
        }
        keys |= lost_facts(self._ample_scenario)
        if result.other_species:
            keys["other_species"] = ViabilityReport(result.other_species).json()
        keys["curve"] = result._curve_rows()
        keys["notes"] = self._notes()
        return keys

    def panels(self) -> Panels:
        panels: Panels = {"survival": self._curve_panel()}
        if self.result.other_species:
            remaining = other_than(self._lost_species[0])
            panels["other_species"] = ViabilityReport(self.result.other_species)._curve_panel(alone=remaining)
        return panels

    def method_sentences(self) -> list[str]:
        if self.exact:
            return [exact_method_sentence(self.scenario), self._aim_sentence()]
        if self.rare:
            sentences = splitting_method_sentences(self.call)
        else:
            runs = self.call.options["runs"]
            sentences = [
                methods.simulation_sentence(self.call, f"in up to {counted(runs, 'run')} at each size"),
                methods.INTERVALS,
            ]
        no_longer_drawn = [] if self.vary == "area" else [self.vary]  # drawn areas are scaled, and so still drawn
        return [*sentences, self._aim_sentence(), *methods.draw_sentences(self.scenario, no_longer_drawn)]

    def varied_keys(self) -> list[str]:
        return [self.vary]

    def subject(self) -> str:
        return "minimum viable population"

    def purpose(self) -> str:
        return "estimate the minimum viable population"

    def captions(self) -> Captions:
        target = f"the {self._size_noun}. The marked minimum is the least that reaches the target."
        return {
            "survival": (
                f"The chance of keeping every species {self.within_horizon}, or the risk of losing one, "
                f"against {target}"
            ),
            "other_species": f"The same for the species that is not lost at the start, against {target}",
        }

    @property
    def _size_noun(self) -> str:
        if self.vary in SPECIES:
            return f"number of founding {self.labels.species(self.vary)}"
        return "area" if self.vary == "area" else "number of patches"

    @property
    def _target_text(self) -> str:
        chance = f"{100 * self.target:.13g}%"
        article = "an" if chance.startswith(("8", "11", "18")) else "a"
        return f"{article} {chance} chance of losing no species {self.within_horizon}"

    def _aim_sentence(self) -> str:
        return f"We sought the smallest {self._size_noun} that gives {self._target_text}."

    def _curve_panel(self, alone: str = "") -> Callable[..., None]:
        from experiments.figures import risk

        return partial(
            risk.survival,
            curve=self.result.table,
            vary=self.vary,
            target=self.target,
            minimum=self.result.minimum,
            rule_of_thumb=self.result.rule_of_thumb["value"],
            alone=alone,
            labels=self.labels,
        )

    @cached_property
    def _ample_scenario(self) -> Scenario:
        """The scenario at a size where no draw lacks a species merely because its start rounds to zero."""
        return at_ample_size(self.scenario, self.vary)

    @cached_property
    def _lost_species(self) -> list[str]:
        """The species whose loss at the start puts the target out of reach."""
        return too_often_lost(self._ample_scenario, self.target)

    @property
    def _best_size(self) -> float:
        """The size with the highest survival, among those that were tried."""
        return max(self.survival_by_size, key=lambda size: self.survival_by_size[size].probability or 0)

    @property
    def _no_area_is_enough(self) -> bool:
        """Whether even an endless patch surely misses the target."""
        risk = self.result.endless_risk
        return risk is not None and (risk.low or 0) > 1 - self.target

    def _findings(self) -> list[str]:
        minimum = self.result.minimum
        return [
            self._no_minimum_paragraph() if minimum is None else self._minimum_paragraph(minimum),
            self._method_paragraph(),
            self._endless_paragraph(),
            self._rule_of_thumb_paragraph(),
            self._missing_sexes_sentence(),
            *self._notes(),
        ]

    def _minimum_paragraph(self, minimum: float) -> str:
        """Return the minimum with its interval, and then its founders or the viable range."""
        result = self.result
        start = f"For {self._target_text}, the minimum is {self._size_text(minimum)}"
        if not self.exact:
            upper = "an upper end that needs more --runs" if result.high is None else number(result.high)
            start += f" (95% interval: {number(result.low)} to {upper})"
        if self.vary not in SPECIES:
            return f"{start}. That is a start of {self._founders_text(minimum)}."
        if result.maximum is None:
            return f"{start}. The target is still met at {max(self.survival_by_size):,.0f}, the most that was tried."
        return f"{start}. More is not always safer: the viable range is {minimum:,.0f} to {result.maximum:,.0f}."

    def _no_minimum_paragraph(self) -> str:
        """Return the best size that was found, and what might find a viable one."""
        largest = max(self.survival_by_size)
        best = self._best_size
        sentences = [
            f"Nothing up to {self._size_text(largest)} gives {self._target_text}.",
            f"The best is {self._size_text(best)}, with a chance of {self._survival_text(best)}.",
        ]
        larger_may_help = best == largest or self.vary == "area"
        if larger_may_help and not self._no_area_is_enough:
            sentences.append("Raise --upto to search further.")
        if self.result.low is not None:
            sentences.append("Within sampling error, the target may still be met. Try more --runs.")
        return " ".join(sentences)

    def _method_paragraph(self) -> str:
        """Return the method by which each chance of survival was found."""
        if self.exact:
            paragraph = "Each chance of survival was solved exactly."
        elif self.rare:
            paragraph = f"Each chance of survival was found by splitting (seed {self.result.seed})."
        else:
            runs = counted(self.call.options["runs"], "run")
            paragraph = f"Each chance of survival is from up to {runs} (seed {self.result.seed})."
        drawn_keys = self._ample_scenario.uncertain
        if drawn_keys:
            paragraph += f" Each chance is an average over the draws of {listed(drawn_keys)}."
        return paragraph

    def _endless_paragraph(self) -> str:
        risk = self.result.endless_risk
        if risk is None:
            return ""
        sentence = f"Even in an infinitely large patch, bad years alone give a risk of {risk}."
        if self._no_area_is_enough and self.result.minimum is None:
            return f"No area is enough. {sentence}"
        return sentence

    def _rule_of_thumb_paragraph(self) -> str:
        size = self.result.rule_of_thumb["value"]
        rule = f"{self.result.rule_of_thumb['individuals']:g} individuals"
        if self.vary not in SPECIES and all(varied(self.scenario, self.vary, size).present):
            rule += " of the rarer species"
        return (
            f"The rule of thumb of {rule} (the key mvp) would mean {self._size_text(size)}. There the chance of "
            f"survival is {self._survival_text(size)}."
        )

    def _missing_sexes_sentence(self) -> str:
        """Return that sexes would raise the risk, if a species without them falls to a few animals at the minimum."""
        return missing_sexes_words(self.call, self.result._scarce_species, self.labels)

    def _notes(self) -> list[str]:
        """Return cautions on the minimum, or else on the best size that was tried."""
        if self._lost_species:
            return []
        size = self.result.minimum or self._best_size
        highest_risk = max(1 - (survival.probability or 0) for survival in self.survival_by_size.values())
        return step_notes(varied(self.scenario, self.vary, size), highest_risk)

    def _size_text(self, size: float) -> str:
        """Return a size as in "an area of 2.5", "4 patches" or "12 founding hares"."""
        if self.vary == "patches":
            return "1 patch" if size == 1 else f"{size:,.0f} patches"
        if self.vary in SPECIES:
            return f"{size:,.0f} founding {self.labels.species(self.vary)}"
        if self.scenario.linked:
            total_area = varied(self.scenario, "area", size).each("area").sum()
            return f"an area of {size:g} ({total_area:.4g} over all patches)"
        return f"an area of {size:g}"

    def _survival_text(self, size: float) -> str:
        survival = self.survival_by_size[size]
        return percent(survival.probability or 0, 4) if self.exact else str(survival)

    def _founders_text(self, size: float) -> str:
        """Return the starting counts at a size, as ranges where the draws differ."""
        founders_by_draw = [draw.founders for draw in varied(self.scenario, self.vary, size).extremes]
        phrases = []
        for index, species in enumerate(SPECIES):
            counts = [founders[index] for founders in founders_by_draw]
            fewest = min(counts)
            most = max(counts)
            count = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
            phrases.append(f"{count} {self.labels.species(species)}")
        if len(set(founders_by_draw)) > 1:
            return f"{listed(phrases)}, depending on the draw"
        return listed(phrases)
