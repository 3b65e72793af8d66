"""Probabilities counted from runs, with intervals that stay honest at 0 and at 100%."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv

from abm.runs import run_record
from abm.runs.batch import Batch
from experiments.common.formatting import counted, percent, significant, with_interval
from experiments.common.lazy_pandas import pd
from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES

WHO = (*SPECIES, "either")  # whose risk it is; "either" is that of whichever species comes first
EVENTS = {"extinction": run_record.EXTINCT, "below_mvp": run_record.BELOW_MVP}  # each with its column in the outcomes
TAIL = 0.025  # the probability beyond each end of a 95% interval
_NORMAL_QUANTILE = 1.959964  # the standard normal value that leaves `TAIL` above it
_SMALLEST_PERCENTAGE = 1e-5  # a smaller risk is written as a plain number


@dataclass(frozen=True)
class Risk:
    """A probability and its 95% interval.

    All three values are None for a species that is left out, because it has no animals at any time. A risk that is
    too small to estimate has only `high`.

    Attributes
    ----------
    probability : float or None
        The estimate, from 0 to 1.
    low : float or None
        The lower end of the interval.
    high : float or None
        The upper end of the interval.

    Examples
    --------
    >>> risk = attofox.Risk.counted(5, 20)
    >>> risk.probability
    0.25
    >>> print(risk)
    25% (8.7% to 49%)
    """

    probability: float | None = None
    low: float | None = None
    high: float | None = None

    @classmethod
    def counted(cls, hits: int, runs: int) -> Risk:
        """Return the risk of an event that happened in `hits` out of `runs` runs, with the Clopper-Pearson interval."""
        low, high = interval(hits, runs)
        return cls(float(hits / runs), float(low), float(high))

    def __repr__(self) -> str:
        values = (None if value is None else significant(value, 4) for value in (self.probability, self.low, self.high))
        return "Risk(probability={}, low={}, high={})".format(*values)

    def __str__(self) -> str:
        if self.probability is None and self.high is not None:
            return f"below {percent(self.high, 2)}"
        if self.probability is None or self.low is None or self.high is None:
            return "left out"
        if self.high < _SMALLEST_PERCENTAGE:
            return with_interval(self.probability, self.low, self.high)
        return with_interval(100 * self.probability, 100 * self.low, 100 * self.high, "%")


def interval(hits: Any, runs: Any, tail: float = TAIL) -> tuple[np.ndarray, np.ndarray]:
    """Return the two ends of the Clopper-Pearson interval, by default at 95%, for numbers or for arrays."""
    misses = runs - hits
    low = betaincinv(np.maximum(hits, 1), misses + 1, tail)
    high = betaincinv(hits + 1, np.maximum(misses, 1), 1 - tail)
    return np.where(hits > 0, low, 0.0), np.where(misses > 0, high, 1.0)


def difference(one: Risk, other: Risk) -> tuple[float, float, float]:
    """Return one risk minus another, and the ends of a 95% interval made from both of theirs (Newcombe's method)."""
    one_value, one_below, one_above = _value_and_margins(one)
    other_value, other_below, other_above = _value_and_margins(other)
    change = one_value - other_value
    return change, change - math.hypot(one_below, other_above), change + math.hypot(one_above, other_below)


def _value_and_margins(risk: Risk) -> tuple[float, float, float]:
    """Return a probability, and how far its interval reaches below and above it. A missing value counts as 0."""
    value = risk.probability or 0.0
    low = risk.low or 0.0
    high = risk.high or 0.0
    return value, value - low, high - value


def paired_difference(more: int, fewer: int, runs: int) -> tuple[float, float, float]:
    """Return a second plan's risk minus a first's, and the ends of Bonett and Price's 95% interval.

    Both plans were tried in the same `runs`. Only the second lost a species in `more` of them, and only the first
    in `fewer`.
    """
    share_worse = (more + 1) / (runs + 2)
    share_better = (fewer + 1) / (runs + 2)
    centre = share_worse - share_better
    variance = (share_worse + share_better - centre**2) / (runs + 2)
    margin = _NORMAL_QUANTILE * variance**0.5
    return (more - fewer) / runs, max(centre - margin, -1.0), min(centre + margin, 1.0)


def taking_part(scenario: Scenario) -> list[str]:
    """Return those of `WHO` that are not left out."""
    species = [name for name, present in zip(SPECIES, scenario.present, strict=True) if present]
    return [*species, "either"] if species else []


def with_sexes(scenario: Scenario) -> list[str]:
    """Return those of `WHO` that take part and have two sexes."""
    species = [name for name in taking_part(scenario) if name in SPECIES and getattr(scenario, f"sexes_{name}")]
    return [*species, "either"] if species else []


@dataclass(frozen=True, eq=False, repr=False)
class Outcomes:
    """What happened in each run. An `event` is a key of `EVENTS`, and `who` is one of `WHO`."""

    scenario: Scenario
    rows: np.ndarray  # by run and column; `abm/runs/run_record.py` names the columns
    females: np.ndarray | None = None  # by run and species, at the horizon; only if the animals differ

    @classmethod
    def of(cls, scenario: Scenario, batch: Batch) -> Outcomes:
        """Return the outcomes of a batch of runs, with their sexes."""
        return cls(scenario, batch.outcomes, batch.type_record.females if batch.type_record else None)

    def __repr__(self) -> str:
        return f"<Outcomes of {counted(len(self.rows), 'run')}>"

    def _both_species(self, column: int) -> np.ndarray:
        """Return a pair of columns, by run and species."""
        return self.rows[:, column : column + len(SPECIES)]

    def times(self, event: str, who: str) -> np.ndarray:
        """Return when each run met an event, or inf if it did not."""
        times = self._both_species(EVENTS[event])
        if who == "either":
            return np.minimum(times[:, 0], times[:, 1])
        return times[:, SPECIES.index(who)]

    def minima(self, who: str) -> np.ndarray:
        """Return the lowest count in each run that has one, or a single zero if none has.

        A run that ends before a species is released has no lowest count of it.
        """
        by_species = self._both_species(run_record.MINIMUM)
        if who == "either":
            minima = np.fmin.reduce(by_species[:, list(self.scenario.present)], axis=1)
        else:
            minima = by_species[:, SPECIES.index(who)]
        known = minima[~np.isnan(minima)]
        return known if len(known) else np.zeros(1)

    def absent_at_end(self, who: str) -> np.ndarray:
        """Return whether each run lacks a species at the horizon, whatever happened before."""
        lacking = (self._both_species(run_record.FINAL) == 0) & self.scenario.present
        if who == "either":
            return lacking.any(axis=1)
        return lacking[:, SPECIES.index(who)]

    def risks(self, event: str) -> dict[str, Risk]:
        """Return the risk of an event by the horizon, for each of `WHO`."""
        risks = dict.fromkeys(WHO, Risk())
        for who in taking_part(self.scenario):
            happened = np.isfinite(self.times(event, who))
            risks[who] = Risk.counted(int(happened.sum()), len(self.rows))
        return risks

    def risk_by(self, event: str, who: str, time: float) -> Risk:
        """Return the risk of an event by a time, which need not be that of a sample."""
        happened = self.times(event, who) <= time * (1 + 1e-12)  # the time of a step may hold a rounding error
        return Risk.counted(int(happened.sum()), len(self.rows))

    @property
    def absent(self) -> dict[str, Risk] | None:
        """The risk of being absent at the horizon, for each of `WHO`. It is None unless the scenario has actions."""
        if not self.scenario.actions:
            return None
        risks = dict.fromkeys(WHO, Risk())
        for who in taking_part(self.scenario):
            risks[who] = Risk.counted(int(self.absent_at_end(who).sum()), len(self.rows))
        return risks

    def has_one_sex(self, who: str) -> np.ndarray:
        """Return 1 for each run in which a species is alive at the horizon with only one sex left, and otherwise 0.

        It is NaN where that is unknown: the run stopped earlier, or its engine has no individuals. A species without
        sexes has 0.
        """
        final = self._both_species(run_record.FINAL)
        females = np.full_like(final, np.nan) if self.females is None else self.females
        one_sex = np.where(np.isnan(females + final), np.nan, (females == 0) | (females == final))
        one_sex[final == 0] = 0
        one_sex[:, [name not in with_sexes(self.scenario) for name in SPECIES]] = 0
        if who == "either":
            return np.where((one_sex == 1).any(axis=1), 1.0, one_sex.sum(axis=1))
        return one_sex[:, SPECIES.index(who)]

    @property
    def one_sex(self) -> dict[str, Risk] | None:
        """The risk of being alive at the horizon with only one sex left, for each of `WHO`. It is None without sexes.

        A risk is empty for a species that has no sexes, and if it is unknown for any run.
        """
        if not self.scenario.has_sexes:
            return None
        risks = dict.fromkeys(WHO, Risk())
        for who in with_sexes(self.scenario):
            hits = self.has_one_sex(who).sum()
            if not np.isnan(hits):
                risks[who] = Risk.counted(int(hits), len(self.rows))
        return risks

    def followed_by(self, later: Outcomes) -> Outcomes:
        """Return the outcomes of these runs and of some later ones together."""
        rows = np.concatenate([self.rows, later.rows])
        if self.females is None or later.females is None:
            return Outcomes(self.scenario, rows)
        return Outcomes(self.scenario, rows, np.concatenate([self.females, later.females]))

    def curves(self, times: np.ndarray) -> pd.DataFrame:
        """Return a table of the share of runs that have met each event by each time, with its interval."""
        runs = len(self.rows)
        curves = []
        for event in EVENTS:
            for who in taking_part(self.scenario):
                hits = np.searchsorted(np.sort(self.times(event, who)), times, side="right")
                distinct_hits, index = np.unique(hits, return_inverse=True)  # an interval is slow to compute
                low, high = interval(distinct_hits, runs)
                curves.append(curve(event, who, times, hits / runs, low[index], high[index]))
        return joined(curves)

    @property
    def escaped(self) -> int:
        """The number of runs that passed the ceiling and stopped."""
        return int(np.isfinite(self.rows[:, run_record.ESCAPED]).sum())

    @property
    def capped_steps(self) -> int:
        """The number of steps, in all runs, in which the kill probability passed 1."""
        return int(self.rows[:, run_record.OVERKILL].sum())

    def table(self) -> pd.DataFrame:
        """Return a row for each run. A missing time means that the event had not happened when the run ended."""
        columns = {}
        for suffix, column in (
            ("extinct_at", run_record.EXTINCT),
            ("below_mvp_at", run_record.BELOW_MVP),
            ("minimum", run_record.MINIMUM),
        ):
            for species, values in zip(SPECIES, self._both_species(column).T, strict=True):
                columns[f"{species}_{suffix}"] = values
        columns["escaped_at"] = self.rows[:, run_record.ESCAPED]
        columns["capped_steps"] = self.rows[:, run_record.OVERKILL]
        finite = {name: np.where(np.isinf(values), np.nan, values) for name, values in columns.items()}
        return pd.DataFrame({"run": np.arange(len(self.rows)), **finite})


def curve(event: str, who: str, times: np.ndarray, risk: np.ndarray, low: np.ndarray, high: np.ndarray) -> pd.DataFrame:
    """Return one risk over time, with its interval, as rows of the table `risk_over_time`."""
    return pd.DataFrame({"event": event, "species": who, "time": times, "probability": risk, "low": low, "high": high})


def joined(curves: list[pd.DataFrame]) -> pd.DataFrame:
    """Return the curves as one table, which has its columns even if there are no curves."""
    if curves:
        return pd.concat(curves, ignore_index=True)
    empty = np.empty(0)
    return curve("", "", empty, empty, empty, empty)


def risk_table(
    extinction: dict[str, Risk],
    below_mvp: dict[str, Risk],
    absent: dict[str, Risk] | None = None,
    *,
    one_sex: dict[str, Risk] | None = None,
) -> pd.DataFrame:
    """Return the table `risks`, with a row for each event and each of `WHO`."""
    events = {"extinction": extinction, "below_mvp": below_mvp}
    if absent:
        events["absent"] = absent
    if one_sex:
        events["one_sex"] = one_sex
    rows = []
    for event, risks in events.items():
        for who in WHO:
            rows.append({"event": event, "species": who, **vars(risks[who])})
    return pd.DataFrame(rows)
