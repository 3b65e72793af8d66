"""`mvp`: the smallest patch, or number of founders, that is likely enough to last."""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, Context
from functools import partial
from typing import Any

from abm.jobs import Job
from experiments.batches.jobs import new_job, recorded, run_count, warned
from experiments.common.arguments import checked
from experiments.io.record import Call
from experiments.io.scenarios import load_scenario
from experiments.parallel.pool import Pool
from experiments.statistics.draws import without
from experiments.statistics.risks import Outcomes, Risk
from experiments.viability import search
from experiments.viability.extinction import EMPTY, check_rare, check_sampling
from experiments.viability.minimum_report import Viability
from experiments.viability.simulated import count_outcomes
from experiments.viability.sizes import ample_size, endless, patch_counts, too_often_lost, typical, varied
from experiments.viability.survival import by_splitting, simulated, solved
from meanfield import InputError, LimitError, Scenario
from meanfield.errors import choose, share, whole
from meanfield.progress import task
from meanfield.scenario.declaration import MAX_PATCHES
from meanfield.scenario.loading import Source
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.unused_values import lost_in_rounding, refuse_world, scenario_warnings

RUNS = {"counts": 4000, "mesa": 100, "equations": 2000}
MOST_PATCHES = 256  # unless `upto` says otherwise


def _smallest_area(scenario: Scenario) -> float:
    """The area below which a species' start rounds down to no animals."""
    starts = [density for density in scenario.starts(whole=False).max(axis=1) / scenario.area if density]
    smallest = 0.5 / min(starts) if starts else scenario.area / 100
    return float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(f"{smallest:.12g}"))


def _search_area(scenario: Scenario, curve: search.Curve, upto: float | None, digits: int) -> tuple[float, Callable]:
    """Scan, and return the rule of thumb's area and the way to halve a bracket."""
    smallest = _smallest_area(scenario)
    largest = 100 * max(scenario.area, smallest) if upto is None else upto
    if not smallest <= largest < math.inf:
        raise InputError(
            f"upto = {largest:g} is not allowed: give an area of at least {smallest:g}, which holds one founder."
        )
    search.scan_areas(curve, scenario.area, smallest, largest, 1.4 if digits > 3 else 2)
    rarest = min((density for density in typical(scenario) / scenario.area if density), default=1 / scenario.area)
    return max(float(f"{(scenario.mvp or 10) / rarest:.3g}"), smallest), search.rounded_middle(digits)


def _search_patches(base: Scenario, curve: search.Curve, upto: float | None) -> tuple[float, Callable]:
    """The same for the number of patches, among those that suit the layout."""
    count, rank = patch_counts(base)
    last = rank(max(MOST_PATCHES, 4 * base.size) if upto is None else whole("upto", upto, count(1), MAX_PATCHES))
    k = 1
    while not curve.meets(count(k), "low") and k < last:
        k = min(2 * k, last)
    rarest = min((total for total in typical(base) / base.size if total), default=1.0)
    thumb = count(min(rank(math.ceil((base.mvp or 10) / rarest) - 1) + 1, last))
    return thumb, lambda a, b: count((rank(a) + rank(b)) // 2)


def _present_size(base: Scenario, vary: str) -> float | None:
    """Where a search of areas or patches ends, if no larger one can help."""
    return {"area": max(base.area, _smallest_area(base)), "patches": base.size}.get(vary)


def _endless_risk(base: Scenario, job: Job, runs: int, pool: Pool) -> Risk:
    """A step costs the same at any size. Events do not, but the equations are their limit."""
    engine = "counts" if base.discrete and job.engine != "equations" else "equations"
    huge = Job(endless(base), job.seed, engine, until="first", sampled=False)
    return Outcomes(huge.scenario, count_outcomes(huge, pool, 0, runs)).risks("extinction")["either"]


def _search(call: Call, job: Job | None, runs: int, pool: Pool) -> Viability:
    """Find the minimum that a checked call asks for. Without a `job`, each survival is solved exactly."""
    base, options = call.scenario, call.options
    vary, target, upto = options["vary"], options["survival"], options["upto"]
    exact, rare = options["exact"], "rare" in options
    at = partial(varied, base, vary)
    method: Callable[[Scenario], Risk] = solved
    if job and rare:
        method = partial(by_splitting, seed=job.seed, within=options["within"], target=target, pool=pool)
    elif job:
        method = partial(simulated, job=job, runs=runs, target=target, pool=pool)
    ample = ample_size(base, vary)
    lost = too_often_lost(ample, target)
    if lost and upto is None:
        upto = _present_size(base, vary)
    curve = search.Curve(lambda value: method(at(value)), target, vary == "area" and not (exact or rare))
    with task("Searching"):
        if vary == "area":
            thumb, middle = _search_area(base, curve, upto, 4 if exact else 2 if rare else 3)
        elif vary == "patches":
            thumb, middle = _search_patches(base, curve, upto)
        else:
            usual = max(typical(at(1))[SPECIES.index(vary)], base.starts(whole=False)[SPECIES.index(vary)].sum())
            most = min(max(math.ceil(10 * usual), 50), math.floor(base.ceiling or 1e13))
            search.scan_founders(curve, most if upto is None else whole("upto", upto, 1))
            thumb = min(math.ceil(base.mvp or 10), most)
            middle = search.whole_middle
        minimum, low, high = [None] * 3 if lost else curve.edges(middle)
        maximum = None
        if vary in SPECIES and minimum is not None and not curve.meets(max(curve.points)):
            maximum = curve.edge("probability", middle, last=True)
        if vary == "area" and minimum and not rare:
            for part in (0.3, 0.45, 0.6, 0.8):  # the shape of the curve below the minimum
                if at(area := float(f"{part * minimum:.3g}")).present == at(minimum).present:
                    curve.at(area)
        curve.at(thumb)
    endless_risk = other_species = None
    if job and vary == "area" and base.meets_bad_years and not (job.model or lost):
        endless_risk = _endless_risk(base, job, runs, pool)
    if len(lost) == 1 and all(ample.present):
        alone = without(base, lost[0])
        if not all(ample_size(alone, vary).present):
            other_species = _search(Call("mvp", alone, options), job, runs, pool)
    rule = {"individuals": base.mvp or 10, "value": thumb, "survival": curve.points[thumb]}
    return Viability(call, minimum, low, high, maximum, rule, curve.points, endless_risk, other_species)


@checked
def mvp(
    scenario: Source = "patch",
    *,
    vary: str = "area",
    survival: float = 0.95,
    exact: bool = False,
    rare: bool = False,
    within: float | None = None,
    upto: float | None = None,
    runs: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **changes: Any,
) -> Viability:
    """The smallest `area`, or number of `patches` or founding `prey` or `predators`, that is viable.

    The search goes `upto` 100 times the scenario's area, or ten times the species' usual count. `rare` finds each
    risk by splitting, for a `survival` such as 0.999999.

    >>> 2 < attofox.mvp("small-patch", runs=1000, seed=1).minimum < 4
    True
    """
    base, pool = load_scenario(scenario, **changes), Pool(workers, scheduler)
    vary, target = choose("value to vary", vary, ("area", *SPECIES, "patches")), share("survival", survival, 0.95)
    check_sampling(exact, model=model, scheduler=scheduler)
    within = check_rare(rare, within, engine, exact=exact, runs=runs, model=model)
    if target > 1 - 1e-13:
        raise LimitError("survival is past the limit of 1 - 1e-13, beyond which a float cannot tell it from 1.")
    if vary not in SPECIES and not (any(base.present) or (vary == "area" and base.starts(whole=False).any())):
        raise InputError(EMPTY)
    if vary in SPECIES and "area" in base.uncertain:
        raise InputError(
            f"--vary {vary} counts founders in one area, but the draws give many. Hold it with --set area=..."
        )
    if exact:
        refuse_world([*base.changed(), vary], "--exact", "Leave out --exact to simulate, or give --rare.")
    usual_size = varied(base, vary, patch_counts(base)[0](2)) if vary == "patches" else base
    runs = None if runs is None else run_count(runs)
    job = None if exact else new_job(usual_size, seed, engine, model, False, until="first", sampled=False)
    count = runs or RUNS[job.engine if job else "counts"]
    moot = [note for note in lost_in_rounding(base) if vary == "area" or vary in note.split()[:5]]
    cautions = [note for note in (job.warnings() if job else scenario_warnings(base)) if note not in moot]
    if job and not rare and target > 0.99 and count * (1 - target) < 3.7:
        cautions.append(
            f"{count:,} runs cannot show a survival of {target:.12g}, even if all of them last. Give --rare, or "
            f"more --runs."
        )
    options = {"vary": vary, "survival": target, "exact": exact, "upto": upto}
    if job:
        options |= recorded(job, count)
    if rare:
        options |= {"rare": True, "within": within, "runs": None}
    return _search(Call("mvp", base, options, warned(cautions)), job, count, pool)
