"""The weather and the catastrophes that runs meet. They follow from the seed, whatever the engine."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from abm.environment.calendar import Calendar
from abm.runs import draws
from abm.runs.streams import WORLD, Streams
from experiments.common.lazy_pandas import pd
from meanfield import Scenario
from meanfield.scenario.declaration import NUMBERS
from meanfield.scenario.run_draws import RunDraws
from meanfield.scenario.scenario import SPECIES

ANOMALY_COLUMNS = {"prey": "prey_luck", "predators": "predators_luck"}  # each species' standard normal anomaly
_WEATHER_COLUMNS = (*ANOMALY_COLUMNS.values(), "extra_prey_growth", "predator_death_factor")
_COLUMNS = ("run", "time", "patch", "event", *_WEATHER_COLUMNS)
_PERIOD, _CATASTROPHE = 0, 1  # the column `event`, while the rows are still an array of numbers


def weather_rows(scenario: Scenario) -> float:
    """Return about how many rows of weather and catastrophes one run has, in the draw with the most."""
    rows_per_unit_time = []
    for draw in scenario.extremes:
        periods = 1 / draw.weather_period if draw.has_weather else 0.0
        rows_per_unit_time.append(periods + draw.catastrophe_rate)
    return scenario.size * scenario.horizon * max(rows_per_unit_time)


def scenario_of_first_run(scenario: Scenario, seed: int) -> Scenario:
    """Return the scenario with the values of the draw that a seed's first run takes."""
    if not scenario.uncertain:
        return scenario
    (draw,) = draws.draw_of_runs(scenario, Streams(seed), 0, 1)
    return scenario.draw(int(draw))


def weather_table(scenario: Scenario, seed: int, runs: int) -> pd.DataFrame:
    """Return a row for each period and patch, at the period's start, and one for each strike of a catastrophe."""
    streams = Streams(seed)
    keys = streams.words(WORLD, 0, runs)
    chunks = [np.empty((0, len(_COLUMNS)))]
    run_draws = RunDraws(scenario, draws.draw_of_runs(scenario, streams, 0, runs))
    for run_numbers in draws.group_alike(run_draws, may_differ=NUMBERS.keys() - {"weather_period"}):
        group_draws = run_draws[run_numbers] if scenario.uncertain else None
        drawn = scenario.draw(int(group_draws.indices[0])) if group_draws else scenario
        calendar = Calendar(drawn, keys[run_numbers], group_draws)
        chunks.extend(_period_rows(drawn, calendar, run_numbers))
        chunks.extend(_catastrophe_rows(drawn, calendar, run_numbers))

    table = pd.DataFrame(np.concatenate(chunks), columns=_COLUMNS).astype({"run": int})
    # At the same time, a catastrophe comes before the period that begins.
    table = table.sort_values(["run", "time", "event", "patch"], ascending=[True, True, False, True], ignore_index=True)
    table["patch"] = np.array(scenario.names, object)[table.patch.astype(int)]
    table["event"] = np.where(table.event == _CATASTROPHE, "catastrophe", "period")
    return table if scenario.linked else table.drop(columns="patch")


def _calendar_times(scenario: Scenario) -> tuple[float, float]:
    """Return the horizon as a calendar counts it, and the length of its unit. On the discrete clock it counts steps."""
    if scenario.discrete:
        return scenario.steps, scenario.dt
    return scenario.horizon, 1.0


def _period_rows(scenario: Scenario, calendar: Calendar, run_numbers: np.ndarray) -> Iterator[np.ndarray]:
    """Take the calendar through every period of weather, and yield each period's rows for all patches and runs."""
    if not scenario.has_weather:
        return
    end, unit = _calendar_times(scenario)
    patch, run = np.indices((scenario.size, len(run_numbers))).reshape(2, -1)
    event = np.full(len(run), _PERIOD)
    while calendar.next_period[0] < end:  # a period starts at the same time in every run
        start = calendar.next_period
        calendar.update_weather(start)
        prey_anomaly, predator_anomaly = calendar.anomalies
        extra_births, extra_deaths, death_factor = calendar.weather()
        values = (prey_anomaly, predator_anomaly, extra_births - extra_deaths, death_factor)
        weather = [by_patch_and_run.ravel() for by_patch_and_run in values]
        yield np.column_stack([run_numbers[run], start[run] * unit, patch, event, *weather])


def _catastrophe_rows(scenario: Scenario, calendar: Calendar, run_numbers: np.ndarray) -> Iterator[np.ndarray]:
    """Take the calendar through every catastrophe, and yield rows for the patches that are struck."""
    end, unit = _calendar_times(scenario)
    for runs, struck in calendar.catastrophes(np.full(len(run_numbers), end)):
        patch, index = struck.nonzero()
        run = runs[index]
        event = np.full(len(run), _CATASTROPHE)
        no_weather = np.full((len(run), len(_WEATHER_COLUMNS)), np.nan)
        yield np.column_stack([run_numbers[run], calendar.next_catastrophe[run] * unit, patch, event, no_weather])


def bad_periods(scenario: Scenario, table: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return the bad periods in one run's table, as rows of start and length, for each species that feels the weather.

    A period is bad if its anomaly, averaged over the patches, is more than one standard deviation below the mean.
    """
    periods = table[table.event == "period"]
    mean_anomalies = periods.groupby("time")[list(ANOMALY_COLUMNS.values())].mean()
    synchrony = scenario.weather_synchrony
    sd_of_mean = np.sqrt(synchrony + (1 - synchrony) / scenario.size)
    bad = {}
    for species in SPECIES:
        if getattr(scenario, f"weather_{species}"):
            is_bad = mean_anomalies[ANOMALY_COLUMNS[species]] < -sd_of_mean
            starts = mean_anomalies.index[is_bad].to_numpy()
            lengths = np.minimum(scenario.weather_period, scenario.horizon - starts)
            bad[species] = np.column_stack([starts, lengths])
    return bad
