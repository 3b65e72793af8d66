"""The fate of unlike linked patches, read from a long but finite trajectory."""

import numpy as np

from meanfield.scenario.scenario import Scenario
from meanfield.solvers.linked_flow import log_total
from meanfield.solvers.scale import is_unlimited
from meanfield.theory.fate import UNBOUNDED, Cycle, Fate, settled
from meanfield.theory.linked_orbit import NEAR, Orbit, irregular_pattern, orbit_of, peaks

NUDGE, PARTED = 1e-6, 1e-2  # chaos takes two orbits from the first distance to the second within two windows


def _swing(window: np.ndarray) -> float:
    live = window[(window > -np.inf).all(axis=2)]
    return float(np.ptp(live, axis=1).max(initial=0))


def _parts(orbit: Orbit) -> bool:
    start = orbit.windows[0][..., -1:]
    twin = start + NUDGE * irregular_pattern(start.shape)
    for _ in orbit.windows[1:]:
        twin = orbit.window_from(twin)[..., -1:]
    live = (twin > -np.inf) & (orbit.windows[-1][..., -1:] > -np.inf)
    return bool(np.abs(twin[live] - orbit.windows[-1][..., -1:][live]).max(initial=0) > PARTED)


def _remains(prey_gone: bool) -> str:
    return "next to nothing is left" if prey_gone else "only prey are left"


def linked_fate(scenario: Scenario) -> Fate:
    """The regime of linked patches, from the last two windows of their long trajectory."""
    orbit = orbit_of(scenario)
    if orbit.escaped:
        return UNBOUNDED
    point = orbit.point
    last = orbit.windows[-1]
    before = orbit.windows[-2] if len(orbit.windows) > 1 else last
    if point and point.stability == "stable" and orbit.distance(last) < max(NEAR, 0.9 * orbit.distance(before)):
        return settled(point)
    by = f"by t = {orbit.time:.4g}, which is as far as the linked equations were followed"
    totals = log_total(last)
    earlier = log_total(before)
    prey_gone, predators_gone = (totals[:, -1] == -np.inf) | (
        totals.max(axis=1) < np.minimum(earlier.max(axis=1) - 1, -14)
    )
    swing = _swing(last)
    cycling = swing >= 1e-6 and peaks(last) >= 2
    prey_cycle_alone = cycling and not prey_gone and not scenario.each("predators").any()
    if predators_gone and not prey_cycle_alone:
        return Fate("both-lost" if prey_gone else "predators-lost", f"{_remains(prey_gone)} {by}")
    low = np.exp(totals.min(axis=1)).tolist()
    high = np.exp(totals.max(axis=1)).tolist()
    if not cycling:
        return Fate("damped-cycles" if orbit.swung else "steady", f"the totals have stopped swinging {by}")
    cycle = Cycle((low[0], high[0]), (low[1], high[1]), None)
    if point is None and swing < 0.7 * _swing(before):
        return Fate("damped-cycles", f"the swings are still shrinking {by}")
    if swing > 1.05 * _swing(before) and is_unlimited(scenario):
        return Fate("growing-cycles", f"the swings are still widening {by}")
    if point and point.stability == "neutral":
        return Fate("neutral-cycles", "the linked equilibrium neither attracts nor repels", cycle=cycle)
    if _parts(orbit):
        return Fate("chaos", f"neighbouring orbits part {by}", cycle=cycle)
    return Fate("limit-cycle", f"the patches keep cycling, and neighbouring orbits have not parted {by}", cycle=cycle)
