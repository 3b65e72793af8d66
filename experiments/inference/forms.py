"""The scenario that is fitted to a census, and its free keys."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.formatting import significant
from meanfield import InputError, Scenario, preset
from meanfield.errors import choose
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.unused_values import refuse_world

_SHAPING = ("K", "handling", "refuge", "allee", "turnover", "predator_crowding", "predators_per_prey")
FITTABLE = (
    "r",
    "b",
    "s",
    "C",
    *_SHAPING,
    "harvest_prey",
    "harvest_predators",
    "immigration_prey",
    "immigration_predators",
    *SPECIES,
)
_OF_PREDATORS = ("b", "s", "C", "handling", "refuge", "predator_crowding", "predators_per_prey", "predators")


def check_held(model: str, held: dict[str, Any], stochastic: bool) -> None:
    """Refuse the keys that a fit could only ignore."""
    keys = [*preset(model).changed(), *held]
    if stochastic:
        if others := [key for key in keys if not key.startswith("weather") or key == "weather_synchrony"]:
            refuse_world(others, "Weather aside, fit --stochastic", "Add that to the saved scenario afterwards.")
    else:
        refuse_world(keys, "fit", "Leave that out; or, for weather, give --stochastic.")


def _step(gaps: np.ndarray, stochastic: bool) -> float:
    """The usual gap between counts. Individuals are counted between steps, so theirs must suit all of the gaps."""
    usual = float(np.median(gaps))
    if stochastic and np.abs(gaps / usual - np.round(gaps / usual)).max() > 0.1 and gaps.min() > usual / 10:
        usual = float(gaps.min())
    return significant(gaps.sum() / np.round(gaps / usual).sum() if stochastic else usual)


def form(
    model: str, fixed: dict[str, Any], free: Iterable[str], census: pd.DataFrame, area: float | None, stochastic: bool
) -> tuple[Scenario, list[str]]:
    """The free keys are the core's, those that give the preset its shape, and any that are asked for."""
    times = [np.unique(own) for _, own in census.groupby("series").time]
    span, gaps = float(max(map(np.ptp, times))), np.concatenate(list(map(np.diff, times)))
    if not len(gaps):
        raise InputError("Each series has counts at one time only, so none shows any change. Leave out --series.")
    discrete = fixed.get("clock", preset(model).clock) == "discrete"
    dt = gap = _step(gaps, stochastic and discrete)
    if not discrete:
        dt = max(min(gap, float(f"{span / 200:.1g}")), float(f"{span / 5000:.1g}"))
    own = {"area": area or 1.0, "horizon": significant(span), "dt": dt}
    if stochastic:  # a draw of weather lasts one unit of time, unless the counts are far closer or further apart
        step, period = fixed.get("dt", dt), 1.0 if 0.099 <= gap <= 10 else gap
        own["weather_period"] = significant(step * max(round(period / step), 1)) if discrete else period
    base = preset(model, **own | fixed)
    if base.conversion == "tally" or base.cutoff:
        raise InputError("fit needs equations that change smoothly with their parameters. Leave out tally and cutoff.")
    if not base.prey:
        raise InputError("Prey that start at zero cannot be fitted on a log scale. Leave their start free.")
    idle = {"C"} if base.predator_growth == "tanner" else {"predators_per_prey"}
    idle |= {"b"} if base.response else set()  # only b / C is left, in the predators' births
    idle |= set() if base.predators else {*_OF_PREDATORS}
    shaping = [key for key in _SHAPING if 0 < getattr(base, key) < math.inf]
    keys = {"r", "b", "s", "C", *shaping, *SPECIES} - idle - set(fixed)
    for key in (choose("key to fit", given, FITTABLE) for given in free):
        if key in fixed:
            raise InputError(f"{key} is both held fixed and set free. Choose one.")
        base.replace(**{key: 1.0})
        keys.add(key)
    return base, [key for key in FITTABLE if key in keys]
