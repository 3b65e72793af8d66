"""The predation experiment: prey offered and killed give `b`, and a richer response if `b` is not constant."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.common.arguments import checked
from experiments.inference.cages.reading_trials import read_trials
from experiments.inference.cages.response_choice import DensityTest, PredatorTest, choose_response
from experiments.inference.cages.response_fit import FittedResponse, fit_effects, profile_intervals
from experiments.inference.cages.responses import keys_of, prey_only_keys
from experiments.inference.cages.result import (
    CLEARLY_SIGNIFICANT,
    SIGNIFICANT,
    CageEstimate,
    GroupEffect,
    cage_call,
    keys_to_save,
)
from experiments.inference.cages.trials import Trials
from experiments.inference.result import FileRemarks
from experiments.io.spreadsheets.groups import label_columns
from experiments.io.spreadsheets.reader import Table
from meanfield.scenario.declaration import DEFAULTS

_LARGE_POWER = 0.3  # of the number of predators in b, which is reported on weaker evidence
_MOST_GROUPS = 30  # in a column of labels that is tested


class PredatorEffect(NamedTuple):
    """A change of `b` with the number of predators, which the chosen response leaves unexplained."""

    power: float  # of the number of predators
    p_value: float


@dataclass(frozen=True, eq=False, repr=False)
class PredationEstimate(CageEstimate):
    """A functional response, fitted to predation trials.

    Attributes
    ----------
    trials : DataFrame
        The trials, with the k-value and the `b` of each.
    replaced : bool
        Whether eaten prey were replaced during a trial.
    responses : list of FittedResponse
        The response that was chosen, and then those that it was compared with.
    density_test : DensityTest or None
        Whether `b` changes with prey density, if the trials can show that.
    predator_test : PredatorTest or None
        Whether a response that depends on the other predators fits better, if one was tried.
    dispersion : float
        How many times as much the trials vary as chance would have them.
    predator_effect : PredatorEffect or None
        Any change of `b` with the number of predators that is left unexplained.
    group_effects : list of GroupEffect
        The columns of labels between whose groups `b` differs.
    """

    trials: pd.DataFrame
    replaced: bool
    responses: list[FittedResponse]
    density_test: DensityTest | None
    predator_test: PredatorTest | None
    dispersion: float
    predator_effect: PredatorEffect | None
    group_effects: list[GroupEffect]

    replaces_the_response = True
    _report_class = "experiments.reports.inference.predation:PredationReport"

    @property
    def chosen(self) -> FittedResponse:
        """The response whose values are the `parameters`."""
        return self.responses[0]

    @property
    def models(self) -> pd.DataFrame:
        """A row for each response. The keys that depend on the other predators come last, and only if they are used."""
        usual_keys = prey_only_keys()
        used_keys = keys_of(response.candidate for response in self.responses)
        further_keys = [key for key in used_keys if key not in usual_keys]
        rows = []
        for response in self.responses:
            values = DEFAULTS | response.values
            rows.append({"model": response.name, "aic": response.aic, **values})
        return pd.DataFrame(rows, columns=["model", *usual_keys, "aic", *further_keys]).astype({"hill": int})

    def _data_tables(self) -> dict[str, pd.DataFrame]:
        return {"trials": self.trials, "models": self.models}


@checked
def estimate_predation(
    table: Table,
    area: float | None,
    *,
    offered: str | int | None = None,
    killed: str | int | None = None,
    survivors: str | int | None = None,
    predators: str | float | None = None,
    duration: str | float | None = None,
    killed_as: str | None = None,
    replaced: bool = False,
) -> PredationEstimate:
    """Read the trials, choose a functional response for them, and check what it leaves unexplained."""
    replaced = bool(replaced)
    given = {"offered": offered, "killed": killed, "survivors": survivors, "predators": predators, "duration": duration}
    data = read_trials(table, given, killed_as, replaced)
    trials = Trials.of(data, replaced)
    choice = choose_response(trials)
    best = choice.responses[0]

    dispersion = 0.0
    predator_effect = None
    group_effects = []
    if not best.is_degenerate:
        dispersion = trials.dispersion(best.values, best.size)
        predator_effect = _predator_effect(data, trials, best)
        group_effects = _group_effects(table, data, trials, best)

    scenario_keys = keys_to_save(best.values, area) if best.values["b"] < math.inf else {}
    k_values = trials.observed_k()
    return PredationEstimate(
        _call=cage_call("predation", table, data, scenario_keys, area=area, killed_as="count", replaced=replaced),
        _file_remarks=FileRemarks.of(table),
        parameters=dict(best.values),
        intervals=profile_intervals(trials, best, dispersion),
        scenario_keys=scenario_keys,
        trials=data.assign(k_value=k_values, b=k_values / trials.effort).reset_index(drop=True),
        replaced=replaced,
        responses=choice.responses,
        density_test=choice.density_test,
        predator_test=choice.predator_test,
        dispersion=dispersion,
        predator_effect=predator_effect,
        group_effects=group_effects,
    )


def _predator_effect(data: pd.DataFrame, trials: Trials, best: FittedResponse) -> PredatorEffect | None:
    """Return the power of the number of predators in `b`, if it is clear or large."""
    if data.predators.nunique() < 2 or len(data) <= best.size + 1:
        return None
    (power,), p_value = fit_effects(trials, best, np.log(data[["predators"]].to_numpy()))
    if p_value < CLEARLY_SIGNIFICANT or (p_value < SIGNIFICANT and abs(power) > _LARGE_POWER):
        return PredatorEffect(float(power), p_value)
    return None


def _group_effects(table: Table, data: pd.DataFrame, trials: Trials, best: FittedResponse) -> list[GroupEffect]:
    """Return the columns of labels between whose groups `b` clearly differs."""
    effects = []
    for column, labels in label_columns(table):
        design = pd.get_dummies(labels[data.index], drop_first=True).to_numpy(float)
        if not 0 < design.shape[1] < min(len(data) - best.size, _MOST_GROUPS):
            continue
        _, p_value = fit_effects(trials, best, design)
        if p_value < CLEARLY_SIGNIFICANT:
            effects.append(GroupEffect(column.name, table.option_name(column), p_value))
    return effects
