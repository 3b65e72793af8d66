"""Probabilities counted from runs, with intervals that stay honest at 0 and at 100%."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv

from abm.runs import run_record
from experiments.common.formatting import counted, grid, percent, with_interval
from experiments.common.lazy_pandas import pd
from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES

WHO = (*SPECIES, "either")
EVENTS = {"extinction": run_record.EXTINCT, "below_mvp": run_record.BELOW_MVP}


@dataclass(frozen=True)
class Risk:
    """A probability and its 95% interval. All three are None for a species that is left out."""

    probability: float | None = None
    low: float | None = None
    high: float | None = None

    @classmethod
    def counted(cls, hits: int, runs: int) -> Risk:
        low, high = interval(hits, runs)
        return cls(float(hits / runs), float(low), float(high))

    def __str__(self) -> str:
        if self.probability is None and self.high is not None:
            return f"below {percent(self.high, 2)}"
        if self.probability is None or self.low is None or self.high is None:
            return "left out"
        ends = self.probability, self.low, self.high
        return (
            with_interval(*ends)
            if self.high < 1e-5
            else with_interval(100 * ends[0], 100 * ends[1], 100 * ends[2], "%")
        )


def interval(hits: Any, runs: Any, tail: float = 0.025) -> tuple[np.ndarray, np.ndarray]:
    """The Clopper-Pearson interval, by default at 95%."""
    low = np.where(hits > 0, betaincinv(np.maximum(hits, 1), runs - hits + 1, tail), 0.0)
    return low, np.where(hits < runs, betaincinv(hits + 1, np.maximum(runs - hits, 1), 1 - tail), 1.0)


def taking_part(scenario: Scenario) -> list[str]:
    """Those of `WHO` that are not left out."""
    return [who for who, there in zip(WHO, (*scenario.present, any(scenario.present)), strict=True) if there]


def species_words(scenario: Scenario, who: str) -> str:
    """One of `WHO` as a sentence names it."""
    if who != "either":
        return f"the {who}"
    return "either species" if all(scenario.present) else "the population"


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What happened in each run, as rows of the ledger's columns."""

    scenario: Scenario
    rows: np.ndarray

    def times(self, event: str, who: str) -> np.ndarray:
        """When each run met an event: inf if it did not."""
        pair = self.rows[:, EVENTS[event] : EVENTS[event] + 2]
        return np.minimum(pair[:, 0], pair[:, 1]) if who == "either" else pair[:, SPECIES.index(who)]

    def minima(self, who: str) -> np.ndarray:
        pair = self.rows[:, run_record.MINIMUM : run_record.MINIMUM + 2]
        lows = (
            np.fmin.reduce(pair[:, list(self.scenario.present)], axis=1)
            if who == "either"
            else pair[:, SPECIES.index(who)]
        )
        return lows[~np.isnan(lows)] if not np.isnan(lows).all() else np.zeros(1)  # a run may end before a release

    def gone(self, who: str) -> np.ndarray:
        """Whether each run lacks a species at the horizon, whatever happened before."""
        pair = (self.rows[:, run_record.FINAL :] == 0) & self.scenario.present
        return pair.any(axis=1) if who == "either" else pair[:, SPECIES.index(who)]

    @property
    def absent(self) -> dict[str, Risk] | None:
        """The risk of that, which is reported where there are actions."""
        part = taking_part(self.scenario)
        risks = {who: Risk.counted(int(self.gone(who).sum()), len(self.rows)) if who in part else Risk() for who in WHO}
        return risks if self.scenario.actions else None

    def risks(self, event: str) -> dict[str, Risk]:
        hits = {who: int(np.isfinite(self.times(event, who)).sum()) for who in taking_part(self.scenario)}
        return {who: Risk.counted(hits[who], len(self.rows)) if who in hits else Risk() for who in WHO}

    def curves(self, times: np.ndarray) -> pd.DataFrame:
        """The share of runs that have met each event by each time, with its interval."""
        runs, parts = len(self.rows), []
        for event in EVENTS:
            for who in taking_part(self.scenario):
                hits = np.searchsorted(np.sort(self.times(event, who)), times, side="right")
                distinct, place = np.unique(hits, return_inverse=True)
                low, high = interval(distinct, runs)
                parts.append(curve(event, who, times, hits / runs, low[place], high[place]))
        return joined(parts)

    @property
    def escaped(self) -> int:
        return int(np.isfinite(self.rows[:, run_record.ESCAPED]).sum())

    @property
    def capped_steps(self) -> int:
        """Steps in which the kill probability passed 1."""
        return int(self.rows[:, run_record.OVERKILL].sum())

    def cautions(self) -> list[str]:
        notes = []
        if self.escaped:
            notes.append(
                f"{counted(self.escaped, 'run')} passed the ceiling and stopped there. Their living species count "
                "as surviving, and their later counts are missing."
            )
        if self.capped_steps:
            notes.append(
                f"The kill probability passed 1 in {counted(self.capped_steps, 'step')}. There the map counts more "
                "kills than there are prey, and the individuals cannot follow it. A shorter dt avoids this."
            )
        return notes

    def table(self) -> pd.DataFrame:
        """A row for each run. A missing time means that the event had not happened when the run ended."""
        names = [f"{who}_{what}" for what in ("extinct_at", "below_mvp_at", "minimum") for who in SPECIES]
        rows = np.where(np.isinf(self.rows), np.nan, self.rows)[:, : run_record.FINAL]
        return pd.DataFrame(rows, columns=[*names, "escaped_at", "capped_steps"]).rename_axis("run").reset_index()


def curve(event: str, who: str, times: np.ndarray, risk: np.ndarray, low: np.ndarray, high: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"event": event, "species": who, "time": times, "probability": risk, "low": low, "high": high})


def joined(curves: list[pd.DataFrame]) -> pd.DataFrame:
    nothing = np.empty(0)
    return pd.concat(curves, ignore_index=True) if curves else curve("", "", nothing, nothing, nothing, nothing)


def risk_table(
    extinction: dict[str, Risk], below_mvp: dict[str, Risk], absent: dict[str, Risk] | None = None
) -> pd.DataFrame:
    events = {"extinction": extinction, "below_mvp": below_mvp} | ({"absent": absent} if absent else {})
    return pd.DataFrame(
        {"event": event, "species": who, **vars(risks[who])} for event, risks in events.items() for who in WHO
    )


def risk_grid(
    scenario: Scenario, extinction: dict[str, Any], below_mvp: dict[str, Any], absent: dict[str, Risk] | None = None
) -> str:
    columns = {"extinct": extinction, f"below the MVP of {scenario.mvp:g}": below_mvp} | (
        {"absent at the end": absent} if absent else {}
    )
    return grid(
        [
            [f"by t = {scenario.times[-1]:g}", *columns],
            *([who, *(str(by[who]) for by in columns.values())] for who in WHO),
        ]
    )


def paired_difference(more: int, fewer: int, runs: int) -> tuple[float, float, float]:
    """From the runs that only the second or only the first of two plans lost: Bonett and Price's 95% interval."""
    up, down = (more + 1) / (runs + 2), (fewer + 1) / (runs + 2)
    margin = 1.959964 * ((up + down - (up - down) ** 2) / (runs + 2)) ** 0.5
    return (more - fewer) / runs, max(up - down - margin, -1.0), min(up - down + margin, 1.0)


def difference(one: Risk, other: Risk) -> tuple[float, float, float]:
    """One risk less another, with a 95% interval from both of theirs (Newcombe's method)."""
    (p, p_low, p_high), (q, q_low, q_high) = ([value or 0.0 for value in vars(risk).values()] for risk in (one, other))
    return p - q, p - q - math.hypot(p - p_low, q_high - q), p - q + math.hypot(p_high - p, q - q_low)
