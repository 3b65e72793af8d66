"""Finding the minimum that `mvp` asks for: which sizes to try, and what to report beside the answer."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from functools import partial
from typing import NamedTuple

import numpy as np

from abm.engines import ENGINES
from abm.jobs import Job
from experiments.common.formatting import significant
from experiments.io.record import Call
from experiments.parallel.pool import Pool
from experiments.statistics.draws import without
from experiments.statistics.risks import Risk
from experiments.viability import search, sizes
from experiments.viability.mvp_result import Viability
from experiments.viability.scarcity import endangered_by_sexes, scarce_in_runs
from experiments.viability.search import AREA_DIGITS, Curve, Middle
from experiments.viability.simulated import run_outcomes
from experiments.viability.survival import exact_survival, simulated_survival, survival_by_splitting
from meanfield import InputError, Scenario
from meanfield.errors import whole
from meanfield.progress import ticking
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.table_keys import MAX_PATCHES

DEFAULT_MOST_PATCHES = 256
DEFAULT_RULE_OF_THUMB = 10  # individuals, for a scenario whose `mvp` is 0
_USUAL_SIZES = 16  # that a search tries, for the estimate of its progress
_RUNS_FOR_SCARCITY = 256  # at most, to find which species falls to a few animals
_SHARES_OF_MINIMUM = (0.3, 0.45, 0.6, 0.8)  # areas that show the shape of the curve below the minimum


@dataclass(frozen=True)
class Method:
    """How the survival at each size is found."""

    survival: Callable[[Scenario], Risk]
    area_digits: int  # the significant digits to which it can tell a minimum area
    area_factor: float = 2  # from one area to the next while scanning upwards
    interpolates: bool = False  # whether the curve may be taken as straight between near areas
    fills_curve: bool = True  # whether it is cheap enough to add areas for the figure alone


class _Scan(NamedTuple):
    """What a first scan of the sizes leaves for the rest of the search."""

    rule_of_thumb: float  # the size that gives the scenario's `mvp` individuals
    middle: Middle


def find_minimum(call: Call, job: Job | None, runs: int, pool: Pool) -> Viability:
    """Find the minimum that a checked call of `mvp` asks for. Without a `job`, each survival is solved exactly."""
    base = call.scenario
    vary = call.options["vary"]
    target = call.options["survival"]
    upto = call.options["upto"]
    method = _choose_method(call, job, runs, pool)

    ample = sizes.at_ample_size(base, vary)
    lost_species = sizes.too_often_lost(ample, target)
    if lost_species and upto is None:
        upto = _present_size(base, vary)  # no larger size can help

    minimum = low = high = maximum = None
    with ticking("Searching") as tick:

        def survival_at(size: float) -> Risk:
            tick(_share_of_search(len(curve.points)))
            return method.survival(sizes.varied(base, vary, size))

        curve = Curve(survival_at, target, interpolated=vary == "area" and method.interpolates)
        scan = _scan(curve, base, vary, upto, method)
        if not lost_species:
            minimum, low, high = curve.edges(scan.middle)
        if minimum is not None and vary in SPECIES and not curve.meets(max(curve.points)):
            maximum = curve.edge("probability", scan.middle, last=True)
        if minimum is not None and vary == "area" and method.fills_curve:
            _add_areas_below(curve, base, minimum)
        curve.at(scan.rule_of_thumb)

    endless_risk = None
    if job and not job.model and vary == "area" and base.meets_bad_years and not lost_species:
        endless_risk = _endless_risk(base, job, runs, pool)

    other_species = None
    if len(lost_species) == 1 and all(ample.present):
        alone = without(base, lost_species[0])
        if not all(sizes.at_ample_size(alone, vary).present):
            other_species = find_minimum(Call("mvp", alone, call.options), job, runs, pool)

    rule_of_thumb = {
        "individuals": _rule_of_thumb_individuals(base),
        "value": scan.rule_of_thumb,
        "survival": curve.points[scan.rule_of_thumb],
    }
    scarce = () if minimum is None else _scarce_species(call, minimum, job, runs, pool)
    return Viability(
        call, minimum, low, high, maximum, rule_of_thumb, curve.points, endless_risk, other_species, scarce
    )


def _share_of_search(sizes_tried: int) -> float:
    """Estimate how much of a search is done. One that goes on for longer than usual is taken to need two more sizes."""
    return sizes_tried / max(_USUAL_SIZES, sizes_tried + 2)


def _scarce_species(call: Call, size: float, job: Job | None, runs: int, pool: Pool) -> tuple[str, ...]:
    """Return the species without sexes that can fall to a few animals at a size.

    Plain runs show which those are. The exact solver and splitting make none, so there it is the rarer species.
    """
    scenario = sizes.varied(call.scenario, call.options["vary"], size)
    candidates = endangered_by_sexes(scenario, SPECIES)
    if not candidates:
        return ()
    if job is None or call.options.get("rare"):
        fewest = np.minimum(sizes.typical_totals(scenario), scenario.founders)
        scarce = [SPECIES[np.where(scenario.present, fewest, np.inf).argmin()]]
    else:
        scarce = scarce_in_runs(run_outcomes(replace(job, scenario=scenario), pool, 0, min(runs, _RUNS_FOR_SCARCITY)))
    return tuple(species for species in scarce if species in candidates)


def _choose_method(call: Call, job: Job | None, runs: int, pool: Pool) -> Method:
    """Return the method that a call asks for: the exact solver, splitting, or plain runs."""
    target = call.options["survival"]
    if job is None:
        return Method(exact_survival, area_digits=4, area_factor=1.4)  # its cost rises steeply with the area
    if call.options.get("rare"):
        within = call.options["within"]
        by_splitting = partial(survival_by_splitting, seed=job.seed, within=within, target=target, pool=pool)
        return Method(by_splitting, area_digits=2, fills_curve=False)
    by_runs = partial(simulated_survival, job=job, runs=runs, target=target, pool=pool)
    return Method(by_runs, area_digits=3, interpolates=True)


def _scan(curve: Curve, base: Scenario, vary: str, upto: float | None, method: Method) -> _Scan:
    """Add points to the curve on both sides of the target, if the sizes up to `upto` allow that."""
    if vary == "area":
        return _scan_areas(curve, base, upto, method)
    if vary == "patches":
        return _scan_patches(curve, base, upto)
    return _scan_founders(curve, base, vary, upto)


def _scan_areas(curve: Curve, base: Scenario, upto: float | None, method: Method) -> _Scan:
    """Scan from the scenario's area, by default up to 100 times that."""
    smallest = _smallest_area(base)
    largest = 100 * max(base.area, smallest) if upto is None else upto
    if not smallest <= largest < math.inf:
        raise InputError(
            f"upto = {largest:g} is not allowed: give an area of at least {smallest:g}, which holds one founder."
        )
    search.scan_areas(curve, base.area, smallest, largest, method.area_factor)

    densities = sizes.typical_totals(base) / base.area
    rarest = min(densities[densities != 0], default=1 / base.area)
    rule_of_thumb = significant(_rule_of_thumb_individuals(base) / rarest, AREA_DIGITS)
    return _Scan(max(rule_of_thumb, smallest), search.rounded_middle(method.area_digits))


def _scan_patches(curve: Curve, base: Scenario, upto: float | None) -> _Scan:
    """Scan the numbers of patches that suit the layout, doubling their rank until the target is surely met."""
    counts = sizes.PatchCounts.of(base)
    if upto is None:
        most = max(DEFAULT_MOST_PATCHES, 4 * base.size)
    else:
        most = whole("upto", upto, counts.at_rank(1), MAX_PATCHES)
    last_rank = counts.rank_of(most)
    rank = 1
    while not curve.meets(counts.at_rank(rank), "low") and rank < last_rank:
        rank = min(2 * rank, last_rank)

    animals_per_patch = sizes.typical_totals(base) / base.size
    rarest = min(animals_per_patch[animals_per_patch != 0], default=1.0)
    patches_needed = math.ceil(_rule_of_thumb_individuals(base) / rarest)
    first_rank_with_enough = counts.rank_of(patches_needed - 1) + 1
    return _Scan(counts.at_rank(min(first_rank_with_enough, last_rank)), counts.middle)


def _scan_founders(curve: Curve, base: Scenario, species: str, upto: float | None) -> _Scan:
    """Scan from one founder, by default up to ten times the species' usual count."""
    index = SPECIES.index(species)
    typical_total = sizes.typical_totals(sizes.varied(base, species, 1))[index]
    starting_total = base.starts(whole=False)[index].sum()
    most = max(math.ceil(10 * max(typical_total, starting_total)), 50)
    most = min(most, math.floor(base.ceiling or 1e13))
    search.scan_founders(curve, most if upto is None else whole("upto", upto, 1))
    return _Scan(min(math.ceil(_rule_of_thumb_individuals(base)), most), search.whole_middle)


def _rule_of_thumb_individuals(scenario: Scenario) -> float:
    return scenario.mvp or DEFAULT_RULE_OF_THUMB


def _smallest_area(scenario: Scenario) -> float:
    """Return the area below which a species' start rounds down to no animals, rounded up to three digits."""
    densities = scenario.starts(whole=False).max(axis=1) / scenario.area
    smallest = 0.5 / densities[densities > 0].min() if densities.any() else scenario.area / 100
    rounding_up = Context(prec=AREA_DIGITS, rounding=ROUND_CEILING)
    return float(rounding_up.create_decimal(f"{smallest:.12g}"))


def _present_size(base: Scenario, vary: str) -> float | None:
    """Return the scenario's area or number of patches, or None for a search of founders."""
    if vary == "area":
        return max(base.area, _smallest_area(base))
    if vary == "patches":
        return base.size
    return None


def _add_areas_below(curve: Curve, base: Scenario, minimum: float) -> None:
    """Add points below the minimum area for the figure, unless they are too small to hold the same species."""
    species_present = sizes.varied(base, "area", minimum).present
    for share in _SHARES_OF_MINIMUM:
        area = significant(share * minimum, AREA_DIGITS)
        if sizes.varied(base, "area", area).present == species_present:
            curve.at(area)


def _endless_risk(base: Scenario, job: Job, runs: int, pool: Pool) -> Risk:
    """Return the risk that bad years leave in a patch of any size.

    A discrete step costs the same at any size, so individuals can be kept. Events in continuous time cost more in a
    larger patch, but the equations are their limit.
    """
    keeps_individuals = base.discrete and ENGINES[job.engine].has_individuals
    engine = "counts" if keeps_individuals else "equations"
    endless_job = Job(sizes.endless(base), job.seed, engine, until="first", sampled=False)
    return run_outcomes(endless_job, pool, 0, runs).risks("extinction")["either"]
