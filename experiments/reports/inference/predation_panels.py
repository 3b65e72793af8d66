"""The figure of `estimate predation`: the kills and the `b` of each trial, against the prey offered."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.figures import fits
from experiments.figures.fits import Points, Titles
from experiments.inference.cages.predation import PredationEstimate
from experiments.inference.cages.response_fit import FittedResponse
from experiments.inference.cages.trials import Trials
from experiments.results.report import Panels
from meanfield.scenario.labels import Labels

_CURVE_POINTS = 200
_MOST_CURVES = 6  # for different numbers of predators


class _Curves(NamedTuple):
    """What a response predicts in each of the two panels."""

    kills: Points
    b: Points


def predation_panels(result: PredationEstimate, labels: Labels) -> Panels:
    """Return a curve for each response; or, if the chosen one depends on the predators, for each number of them."""
    if result.chosen.candidate.predator_keys:
        return _by_predators(result, labels)
    return _by_response(result, labels)


def _by_response(result: PredationEstimate, labels: Labels) -> Panels:
    """Return panels with all the trials alike, and a curve for each response at their usual effort."""
    trials = result.trials
    efforts = trials.predators * trials.duration
    usual_effort = float(efforts.median())
    title = "Kills"
    if efforts.nunique() > 1:
        title = f"Kills (curves for {labels.predators} x duration = {usual_effort:g})"

    # These responses depend on the effort alone, so one predator can stand for any number.
    curves = {response.name: _curves(result, response, 1.0, usual_effort) for response in result.responses}
    return {
        "kills": partial(
            fits.data_and_curves,
            data=Points(trials.offered, trials.killed),
            curves={name: curve.kills for name, curve in curves.items()},
            titles=_kills_titles(title, result, labels),
        ),
        "b": partial(
            fits.data_and_curves,
            data=Points(trials.offered, trials.b),
            curves={name: curve.b for name, curve in curves.items()},
            titles=_b_titles(result, labels),
        ),
    }


def _by_predators(result: PredationEstimate, labels: Labels) -> Panels:
    """Return panels with the chosen response for each number of predators, at the usual duration of those trials."""
    kills = []
    b = []
    varied_durations = False
    for trials in _predator_classes(result.trials):
        fewest = trials.predators.min()
        most = trials.predators.max()
        numbers = f"{fewest:g}" if fewest == most else f"{fewest:g} to {most:g}"
        name = f"{numbers} {labels.predator if most == 1 else labels.predators}"
        curves = _curves(result, result.chosen, trials.predators.median(), trials.duration.median())
        kills.append(fits.FittedGroup(name, Points(trials.offered, trials.killed), curves.kills))
        b.append(fits.FittedGroup(name, Points(trials.offered, trials.b), curves.b))
        varied_durations = varied_durations or trials.duration.nunique() > 1
    title = "Kills (curves for the median duration)" if varied_durations else "Kills"
    return {
        "kills": partial(fits.fitted_groups, groups=kills, titles=_kills_titles(title, result, labels)),
        "b": partial(fits.fitted_groups, groups=b, titles=_b_titles(result, labels)),
    }


def _predator_classes(trials: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the trials by their number of predators. If there are many numbers, neighbouring ones share a class."""
    numbers = np.unique(trials.predators)
    classes = np.array_split(numbers, min(len(numbers), _MOST_CURVES))
    return [trials[trials.predators.isin(members)] for members in classes]


def _curves(result: PredationEstimate, response: FittedResponse, predators: float, duration: float) -> _Curves:
    """Return what a response predicts for any prey offered, with so many predators for so long."""
    offered = np.linspace(1e-3, 1.05, _CURVE_POINTS) * result.trials.offered.max()
    design = pd.DataFrame({"offered": offered, "killed": np.nan, "predators": predators, "duration": duration})
    trials = Trials.of(design, result.replaced)
    return _Curves(
        kills=Points(offered, trials.expected_kills(response.values)),
        b=Points(offered, trials.expected_k(response.values) / trials.effort),
    )


def _offered_heading(result: PredationEstimate, labels: Labels) -> str:
    return result._file_remarks.headings.get("offered") or f"{labels.prey} offered"


def _kills_titles(title: str, result: PredationEstimate, labels: Labels) -> Titles:
    """Return the titles. The heading of the kills is not used, since its column may hold shares or survivors."""
    killed_heading = f"{labels.prey} killed"
    if result._call.options.get("killed_as") == "count":  # the plot shows counts, whatever the column holds
        killed_heading = result._file_remarks.headings.get("killed") or killed_heading
    return Titles(title, _offered_heading(result, labels), killed_heading)


def _b_titles(result: PredationEstimate, labels: Labels) -> Titles:
    return Titles(
        "Is b constant?", _offered_heading(result, labels), f"b (k-value per {labels.predator} {labels.per_time})"
    )
