"""The form of a fit: the scenario that is fitted to a census, and which of its keys are free.

The options come from the declaration of the keys. One can be fitted if it declares a `plausible` value.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.common.formatting import significant
from meanfield import InputError, Scenario, preset
from meanfield.errors import choose
from meanfield.scenario.declaration import DEFAULTS, DIFFERENCES, KEYS, NEEDS_PREDATORS, OPTIONS
from meanfield.scenario.loading import is_spreadsheet
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.unused_values import refuse_world


def _fittable_options(fitted_if_set: bool) -> list[str]:
    """Return the options that can be fitted, and that a fit does or does not free unasked."""
    keys = [key for key, option in OPTIONS.items() if option.plausible and option.fitted_if_set == fitted_if_set]
    if "allee" in keys:  # saved results list it before turnover, and `replay` compares their rows
        keys.remove("allee")
        keys.insert(keys.index("turnover"), "allee")
    return keys


CORE_RATES = ("r", "b", "s", "C")
WEATHER_KEYS = ("weather_prey", "weather_predators")  # that a stochastic fit estimates too
_FITTED_IF_SET = ("K", *_fittable_options(fitted_if_set=True), "predators_per_prey")
_FITTED_ON_REQUEST = tuple(_fittable_options(fitted_if_set=False))
FITTABLE = (*CORE_RATES, *_FITTED_IF_SET, *_FITTED_ON_REQUEST, *SPECIES)  # as results list them

# The keys that leave a simpler model when they are turned off, with the value that does so.
OFF = {"K": math.inf} | {key: DEFAULTS[key] for key in OPTIONS if key in FITTABLE}


class Form(NamedTuple):
    """What is fitted."""

    base: Scenario  # it gives the value of every key that is not free
    free_keys: list[str]


def refuse_ignored_keys(model: str, fixed: Mapping[str, Any], stochastic: bool) -> None:
    """Refuse the keys of landscapes and bad years, which a fit could only ignore. A stochastic fit takes weather."""
    keys = [*preset(model).changed(), *fixed]
    if stochastic:
        others = [key for key in keys if not key.startswith("weather") or key == "weather_synchrony"]
        refuse_world(others, "Weather aside, fit --stochastic", "Add that to the saved scenario afterwards.")
    else:
        refuse_world(keys, "fit", "Leave that out; or, for weather, give --stochastic.")


def refuse_types_and_sexes(model: str, fixed: Mapping[str, Any], free: Iterable[str]) -> None:
    """Refuse the keys of types and sexes, whether they come from the preset, are held fixed, or are set free."""
    values = preset(model).changed() | {str(key).lower(): value for key, value in fixed.items()}
    keys = [key for key in DIFFERENCES if key in values and _differs_from_default(key, values[key])]
    keys += [key for key in free if key.lower() in DIFFERENCES and key not in keys]
    if keys:
        raise InputError(
            f"fit covers animals that are all alike, so it cannot take {', '.join(keys)}. "
            "Add that to the saved scenario afterwards."
        )


def _differs_from_default(key: str, value: Any) -> bool:
    return is_spreadsheet(key, value) or KEYS[key].check(key, value) != DEFAULTS[key]


def form_for(
    census: pd.DataFrame, model: str, fixed: dict[str, Any], free: Iterable[str], area: float | None, stochastic: bool
) -> Form:
    """Return the form in which a preset is fitted to a census, with some keys `fixed` and some more set `free`."""
    time_keys = _time_keys(census, model, fixed, stochastic)
    base = preset(model, **{"area": area or 1.0, **time_keys, **fixed})
    if base.conversion == "tally" or base.cutoff:
        raise InputError("fit needs equations that change smoothly with their parameters. Leave out tally and cutoff.")
    if not base.prey:
        raise InputError("Prey that start at zero cannot be fitted on a log scale. Leave their start free.")

    keys = _usual_free_keys(base) - set(fixed)
    for given in free:
        key = choose("key to fit", given, FITTABLE)
        if key in fixed:
            raise InputError(f"{key} is both held fixed and set free. Choose one.")
        base.replace(**{key: 1.0})  # raises an error if this model cannot use the key
        keys.add(key)
    return Form(base, [key for key in FITTABLE if key in keys])


def held_values(form: Form, fixed: Mapping[str, Any]) -> dict[str, float]:
    """Return the values to list beside the estimates: the user's, and options that the preset uses but leaves held."""
    held = {}
    for key in (*FITTABLE, *WEATHER_KEYS):
        from_the_preset = key in _FITTED_ON_REQUEST and _is_on(form.base, key)
        if key not in form.free_keys and (key in fixed or from_the_preset):
            held[key] = getattr(form.base, key)
    return held


def _is_on(base: Scenario, key: str) -> bool:
    return getattr(base, key) != OFF.get(key, DEFAULTS[key])


def _usual_free_keys(base: Scenario) -> set[str]:
    """Return the core's keys and those that give the model its shape, without any that have no effect on it."""
    keys = {*CORE_RATES, *SPECIES}
    keys |= {key for key in _FITTED_IF_SET if _is_on(base, key)}
    keys.discard("C" if base.predator_growth == "tanner" else "predators_per_prey")
    if base.response:
        keys.discard("b")  # only b / C is left, in the predators' births
    if not base.predators:
        keys -= set(NEEDS_PREDATORS)
    return keys


def _time_keys(census: pd.DataFrame, model: str, fixed: Mapping[str, Any], stochastic: bool) -> dict[str, float]:
    """Return the `horizon` and the `dt` that suit a census and, for a stochastic fit, the `weather_period`."""
    times_by_series = [np.unique(times) for _, times in census.groupby("series").time]
    duration = float(max(np.ptp(times) for times in times_by_series))
    gaps = np.concatenate([np.diff(times) for times in times_by_series])
    if not len(gaps):
        raise InputError("Each series has counts at one time only, so none shows any change. Leave out --series.")

    discrete = fixed.get("clock", preset(model).clock) == "discrete"
    usual_gap = _step_for_individuals(gaps) if stochastic and discrete else significant(float(np.median(gaps)))
    dt = usual_gap if discrete else _sampling_interval(usual_gap, duration)
    keys = {"horizon": significant(duration), "dt": dt}
    if stochastic:
        # A draw of weather lasts one unit of time, unless the counts are far closer or further apart.
        period = 1.0 if 0.099 <= usual_gap <= 10 else usual_gap
        if discrete:
            step = fixed.get("dt", dt)
            period = significant(step * max(round(period / step), 1))
        keys["weather_period"] = period
    return keys


def _sampling_interval(usual_gap: float, duration: float) -> float:
    """Return a round `dt` for the continuous clock, which gives from about 200 to 5,000 samples."""
    longest = significant(duration / 200, digits=1)
    shortest = significant(duration / 5000, digits=1)
    return max(min(usual_gap, longest), shortest)


def _step_for_individuals(gaps: np.ndarray) -> float:
    """Return a step of which every gap is nearly a multiple, because individuals are counted only between steps."""
    step = float(np.median(gaps))
    worst_miss = np.abs(gaps / step - np.round(gaps / step)).max()
    if worst_miss > 0.1 and gaps.min() > step / 10:
        step = float(gaps.min())
    return significant(gaps.sum() / np.round(gaps / step).sum())
