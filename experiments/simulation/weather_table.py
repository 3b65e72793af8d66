"""The weather and the catastrophes that runs meet. They follow from the seed, whatever the engine."""

from __future__ import annotations

import numpy as np

from abm.environment.calendar import Calendar
from abm.runs import draws
from abm.runs.streams import WORLD, Streams
from experiments.common.lazy_pandas import pd
from meanfield import Scenario

_VALUES = ("prey_luck", "predators_luck", "extra_prey_growth", "predator_death_factor")


def weather_rows(scenario: Scenario) -> float:
    """About how many rows of weather and catastrophes one run has, in the draw with the most."""
    per_time = max(draw.has_weather / draw.weather_period + draw.catastrophe_rate for draw in scenario.extremes)
    return scenario.size * scenario.horizon * per_time


def first_run(scenario: Scenario, seed: int) -> Scenario:
    """The scenario of a seed's first run, with the values of the draw that it takes."""
    if not scenario.uncertain:
        return scenario
    return scenario.draw(int(draws.taken(scenario, Streams(seed), 0, 1)[0]))


def _met(scenario: Scenario, keys: np.ndarray) -> np.ndarray:
    calendar, runs, parts = Calendar(scenario, keys), len(keys), [np.empty((0, 8))]
    end, unit = (scenario.steps, scenario.dt) if scenario.discrete else (scenario.horizon, 1.0)
    patch, run = np.indices((scenario.size, runs)).reshape(2, -1)
    while scenario.has_weather and (start := calendar.next_period)[0] < end:
        calendar.turn(start)
        births, deaths, stress = calendar.year()
        values = (each.ravel() for each in (*calendar.luck, births - deaths, stress))
        parts.append(np.column_stack([run, start[run] * unit, patch, 0 * run, *values]))
    for met, struck in calendar.catastrophes(np.full(runs, end)):
        patch, which = struck.nonzero()
        columns = met[which], calendar.next_catastrophe[met[which]] * unit, patch, 1, *[np.nan] * 4
        parts.append(np.column_stack(np.broadcast_arrays(*columns)))
    return np.concatenate(parts)


def weather_table(scenario: Scenario, seed: int, runs: int) -> pd.DataFrame:
    """A row for each period and patch, at the period's start, and one for each patch that a catastrophe strikes."""
    keys, parts = Streams(seed).words(WORLD, 0, runs), []
    for draw, places in draws.alike(draws.taken(scenario, Streams(seed), 0, runs)):
        parts.append(_met(scenario.draw(draw) if scenario.uncertain else scenario, keys[places]))
        parts[-1][:, 0] = places[parts[-1][:, 0].astype(int)]
    table = pd.DataFrame(np.concatenate(parts), columns=["run", "time", "patch", "event", *_VALUES]).astype(
        {"run": int}
    )
    table = table.sort_values(["run", "time", "event", "patch"], ascending=[True, True, False, True], ignore_index=True)
    table["patch"] = np.array(scenario.names, object)[table.patch.astype(int)]
    table["event"] = np.where(table.event, "catastrophe", "period")
    return table if scenario.linked else table.drop(columns="patch")


def bad_periods(scenario: Scenario, table: pd.DataFrame) -> dict[str, np.ndarray]:
    """One run's periods whose luck, averaged over the patches, is more than a standard deviation below the mean."""
    luck = table[table.event == "period"].groupby("time")[list(_VALUES[:2])].mean()
    deviation = np.sqrt(scenario.weather_synchrony + (1 - scenario.weather_synchrony) / scenario.size)
    starts = {name: luck.index[luck[f"{name}_luck"] < -deviation].to_numpy() for name in ("prey", "predators")}
    return {
        name: np.column_stack([times, np.minimum(scenario.weather_period, scenario.horizon - times)])
        for name, times in starts.items()
        if getattr(scenario, f"weather_{name}")
    }
