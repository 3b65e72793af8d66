"""The report of `estimate predation`. Which keys it names follows from the responses that were fitted."""

import math
from typing import Any

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import counted, listed, number
from experiments.inference.cages.predation import PredationEstimate, PredatorEffect
from experiments.inference.cages.responses import LINEAR
from experiments.reports.inference.cage import CageReport, separate_groups_advice
from experiments.results.report import Captions, Panels
from meanfield.scenario.declaration import DEFAULTS

_NOTABLE_DISPERSION = 1.5
_UNIDENTIFIED_FACTOR = 1e3  # between the ends of the interval of b


class PredationReport(CageReport[PredationEstimate]):
    """Says which response was chosen and why, and what it leaves unexplained."""

    needs_area = False  # the cage is the unit of area

    def heading(self) -> str:
        trials = counted(len(self.result.trials), "trial")
        return f"Predation was fitted to {trials}, with {self._distribution()} errors."

    def further_summary(self) -> list[Block]:
        k_values = self.result.trials.k_value
        if len(k_values) == 1:
            return [f"The k-value, -ln(share that survived), is {number(k_values[0])}."]
        return [f"The k-values, -ln(share that survived), are {_span(k_values)}."]

    def model_sentence(self) -> str:
        result = self.result
        prey = self.labels.prey
        depletion = f"Eaten {prey} were replaced." if result.replaced else f"It allowed for the depletion of {prey}."
        widened = f", widened for an overdispersion of {result.dispersion:.2g}" if result.dispersion > 1 else ""
        return (
            f"The number of {self.labels.predators} in a trial was {_span(result.trials.predators)}, and its duration "
            f"was {_span(result.trials.duration)}. The functional response was {result.chosen.name}. {depletion} "
            f"The method was maximum likelihood, with profile intervals{widened}."
        )

    def _distribution(self) -> str:
        return "Poisson" if self.result.replaced else "binomial"

    def findings(self) -> list[Block]:
        findings: list[Block] = [self._predator_finding(), self._density_finding()]
        if len(self.result.responses) > 1:
            findings.append(self._responses_grid())
        return findings

    def _predator_finding(self) -> str:
        """Return whether the keys that depend on the other predators are needed, if they were tried."""
        test = self.result.predator_test
        if test is None:
            return ""
        keys = listed(test.keys)
        if not self.result.chosen.candidate.predator_keys:
            return f"Adding {keys} does not improve the fit (p = {test.p_value:.2g}), so it is left out."
        return (
            f"Kills per {self.labels.predator} change with the number of {self.labels.predators} "
            f"(p = {test.p_value:.2g}), so the model includes {keys}. Only the other {self.labels.predators} in the "
            f"cage count towards it, so b is the value for one {self.labels.predator} alone."
        )

    def _density_finding(self) -> str:
        """Return whether b changes with prey density."""
        test = self.result.density_test
        prey = self.labels.prey
        if test is None:
            return f"These trials cannot show whether b changes with {prey} density."
        if not test.b_changes:
            return (
                f"b does not change with {prey} density (p = {test.p_value:.2g}), so the linear (type I) "
                "response is enough."
            )
        if test.has_trend:
            change = f"{_falls_or_rises(test.power)} with {prey} density (p = {test.p_value:.2g})"
        else:
            change = f"rises and then falls with {prey} density"
        treatment = "replaced" if self.result.replaced else "not replaced"
        return (
            f"b {change}, so the linear (type I) response does not fit. Given that eaten {prey} were {treatment}, "
            f"{self.result.chosen.name} fits best:"
        )

    def _responses_grid(self) -> Block:
        """Return a row for each response, with every key that any of them fits."""
        responses = self.result.responses
        keys = [key for key in self.result.models if any(key in other.candidate.free_keys for other in responses)]
        rows = []
        for response in responses:
            values = [number(response.values.get(key, DEFAULTS[key]), 5) for key in keys]
            rows.append([response.name, *values, f"{response.aic:.1f}"])
        return Grid([["functional response", *(f"fitted {key}" for key in keys), "AIC (lower is better)"], *rows])

    def fit_warnings(self) -> list[str]:
        """Warn of a b that is poorly known, and of variation that the chosen response does not explain."""
        result = self.result
        warnings = []
        if result.parameters["b"] == math.inf:
            warnings.append(self._all_eaten())
        if result.predator_test and result.predator_test.confounded:
            warnings.append(
                f"These trials cannot tell {result.chosen.name} from a constant b with "
                f"{listed(result.predator_test.keys)}: the two fit about as well. Add trials in which the numbers of "
                f"{self.labels.prey} and of {self.labels.predators} vary independently."
            )
        if result.predator_effect:
            warnings.append(self._predator_warning(result.predator_effect))
        for effect in result.group_effects:
            warnings.append(
                f"b differs between the groups of the column {effect.column} (p = {effect.p_value:.2g}), which were "
                f"pooled. {separate_groups_advice(effect)}"
            )
        low, high = result.intervals["b"]
        if not result.chosen.is_degenerate and high > _UNIDENTIFIED_FACTOR * low:
            warnings.append(f"b is not identified: very different values fit these trials as well. {self._remedy()}")
        if result.dispersion > _NOTABLE_DISPERSION:
            warnings.append(
                f"The trials vary {result.dispersion:.2g} times as much as {self._distribution()} errors would. "
                "The intervals allow for that."
            )
        return warnings

    def _remedy(self) -> str:
        """Return what would narrow the interval of b."""
        if self.result.chosen.candidate.predator_keys and self.result.trials.predators.min() > 1:
            return f"Add trials with one {self.labels.predator} alone."
        return (
            "Check that the outcome is a count and not a share (see --killed-as), or add trials with fewer "
            f"{self.labels.prey}."
        )

    def _predator_warning(self, effect: PredatorEffect) -> str:
        predator_keys = self.result.chosen.candidate.predator_keys
        if predator_keys:
            shortcoming = f"That is beyond the effect of {listed(predator_keys)}"
        else:
            shortcoming = "The model has one b for any number"
        return (
            f"b {_falls_or_rises(effect.power)} with the number of {self.labels.predators}, as y^{effect.power:.2g} "
            f"(p = {effect.p_value:.2g}). {shortcoming}, so fit the trials that are most like the field, with --where."
        )

    def _all_eaten(self) -> str:
        return f"Every {self.labels.prey} animal was eaten in every trial, so b has only a lower limit."

    def reason_not_saved(self) -> str:
        return f"Nothing was saved. {self._all_eaten()} Offer more {self.labels.prey}, or for less time."

    def details(self) -> dict[str, Any]:
        result = self.result
        details = {
            "model": result.chosen.name,
            "linear_ok": [response.candidate for response in result.responses] == [LINEAR],
            "p_value": result.density_test.p_value if result.density_test else None,
            "models": result.models,
            "trials": result.trials,
        }
        if result.predator_test:
            details["predators_p_value"] = result.predator_test.p_value
        return details

    def panels(self) -> Panels:
        from experiments.reports.inference.predation_panels import predation_panels

        return predation_panels(self.result, self.labels)

    def captions(self) -> Captions:
        prey = self.labels.prey
        return {
            "kills": f"The {prey} killed in each trial against the {prey} offered, with the fitted curves.",
            "b": "The value of b that each trial gives. Under a linear response, it is the same at every density.",
        }


def _falls_or_rises(power: float) -> str:
    return "falls" if power < 0 else "rises"


def _span(values: Any) -> str:
    """Return the lowest and the highest of some values, or their one value."""
    return " to ".join(dict.fromkeys([number(values.min()), number(values.max())]))
