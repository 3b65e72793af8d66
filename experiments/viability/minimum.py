"""`mvp`: the smallest patch, or number of founders, that is likely enough to last."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm.jobs import Job
from experiments.arguments import checked
from experiments.ensembles.risks import Outcomes, Risk
from experiments.files.record import Call
from experiments.files.scenarios import load_scenario
from experiments.result import Panels, Result
from experiments.running.jobs import new_job, recorded, run_count, warned
from experiments.verdicts import step_notes
from experiments.viability import search
from experiments.viability.extinctions import EMPTY, check_sampling
from experiments.viability.simulated import count_outcomes
from experiments.viability.sizes import endless, patch_counts, typical, varied
from experiments.words import counted, number, paragraphs, percent
from experiments.workers.pool import Pool
from meanfield import InputError, Scenario
from meanfield.errors import choose, share, whole
from meanfield.model.declared import MAX_PATCHES
from meanfield.model.notes import idle_values, lost_in_rounding, refuse_world
from meanfield.model.scenario import SPECIES
from meanfield.progress import task
from meanfield.reading import Source

RUNS = {"counts": 4000, "mesa": 100, "equations": 2000}
MOST_PATCHES = 256  # unless `upto` says otherwise


@dataclass(frozen=True, eq=False, repr=False)
class Viability(Result):
    """Founders are in individuals. A value is None where nothing in the searched range reaches the target."""

    minimum: float | None
    low: float | None  # the 95% interval of the minimum
    high: float | None
    maximum: float | None  # the most founders that still reach the target, if more were found to miss it
    rule_of_thumb: dict[str, Any]  # the value that gives `mvp` individuals, and the survival there
    _points: dict[float, Risk]
    endless_risk: Risk | None = None  # under weather or catastrophes, what no area takes away

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [(value, *dataclasses.astuple(risk)) for value, risk in sorted(self._points.items())]
        return {"survival": pd.DataFrame(rows, columns=[self._call.options["vary"], "survival", "low", "high"])}

    def _facts(self) -> dict[str, Any]:
        names = ("minimum", "low", "high", "maximum", "rule_of_thumb", "endless_risk")
        asked = {name: self._call.options[name] for name in ("vary", "survival", "exact")}
        return asked | {name: getattr(self, name) for name in names} | {"curve": self.table, "notes": self._notes()}

    def _panels(self) -> Panels:
        from experiments.figures import risk

        vary, target = self._call.options["vary"], self._call.options["survival"]
        marks = {"minimum": self.minimum, "thumb": self.rule_of_thumb["value"]}
        return {"survival": partial(risk.survival, curve=self.table, vary=vary, target=target, **marks)}

    def _value(self, value: float) -> str:
        vary = self._call.options["vary"]
        if vary == "patches":
            return f"{value:,.0f} patch{'es' * (value != 1)}"
        if vary == "area" and self.scenario.linked:
            return (
                f"an area of {value:g} ({varied(self.scenario, vary, value).each('area').sum():.4g} over all patches)"
            )
        return f"an area of {value:g}" if vary == "area" else f"{value:,.0f} founding {vary}"

    def _survival(self, value: float) -> str:
        risk = self._points[value]
        return percent(risk.probability or 0) if self._call.options["exact"] else str(risk)

    def _summary(self) -> str:
        options, thumb = self._call.options, self.rule_of_thumb
        method = (
            "solved exactly"
            if options["exact"]
            else f"{counted(options['runs'], 'run')} at each value, seed {self.seed}"
        )
        rarer = " of the rarer species" if options["vary"] in ("area", "patches") else ""
        return paragraphs(
            f"The target is a {percent(options['survival'])} chance that no species is lost by "
            f"t = {self.scenario.times[-1]:g} ({method}).",
            self._verdict(),
            self._endless_words(),
            f"The rule of thumb of {thumb['individuals']:g} individuals{rarer} means {self._value(thumb['value'])}, "
            f"where survival is {self._survival(thumb['value'])}.",
            *self._notes(),
        )

    def _notes(self) -> list[str]:
        """They concern the minimum, or else the best value that was tried."""
        value = self.minimum or max(self._points, key=lambda value: self._points[value].probability or 0)
        risk = max(1 - (each.probability or 0) for each in self._points.values())
        return step_notes(varied(self.scenario, self._call.options["vary"], value), risk)

    @property
    def _hopeless(self) -> bool:
        return bool(self.endless_risk and (self.endless_risk.low or 0) > 1 - self._call.options["survival"])

    def _endless_words(self) -> str:
        if self.endless_risk is None:
            return ""
        lead = "No area is enough. " * (self._hopeless and self.minimum is None)
        return f"{lead}In an endless patch, the risk that remains under these bad years is {self.endless_risk}."

    def _verdict(self) -> str:
        options, largest = self._call.options, max(self._points)
        if self.minimum is None:
            best = max(self._points, key=lambda value: self._points[value].probability or 0)
            further = (
                " Raise --upto to search further."
                if (best == largest or options["vary"] == "area") and not self._hopeless
                else ""
            )
            unsure = " Sampling error leaves it open, so try more --runs." if self.low is not None else ""
            return (
                f"Nothing up to {self._value(largest)} reaches it. The best is {self._value(best)}, "
                f"with {self._survival(best)}.{further}{unsure}"
            )
        words = f"The minimum is {self._value(self.minimum)}"
        if not options["exact"]:
            upper = "an end that more --runs may find" if self.high is None else number(self.high)
            words += f" (95% interval: {number(self.low)} to {upper})"
        if options["vary"] in ("area", "patches"):
            prey, predators = varied(self.scenario, options["vary"], self.minimum).founders
            return f"{words}, which starts with {prey:,} prey and {predators:,} predators."
        if self.maximum is None:
            return f"{words}. The target is still met at {largest:,.0f}, the most that was tried."
        return f"{words}. More is not always safer: the viable range is {self.minimum:,.0f} to {self.maximum:,.0f}."


def _survival(scenario: Scenario, job: Job | None, runs: int, pool: Pool) -> Risk:
    if job is None:
        from abm.exact.solving import first_loss

        lost, leaked = first_loss(scenario)
        return Risk(max(1 - lost, 0.0), max(1 - lost - leaked, 0.0), max(1 - lost, 0.0))
    rows = count_outcomes(dataclasses.replace(job, scenario=scenario), pool, 0, runs)
    return Risk.counted(int(np.isinf(Outcomes(scenario, rows).times("extinction", "either")).sum()), runs)


def _search_area(scenario: Scenario, curve: search.Curve, upto: float | None, exact: bool) -> tuple[float, Callable]:
    """Scan, and return the rule of thumb's area and the way to halve a bracket."""
    starts = [density for density in scenario.starts(whole=False).max(axis=1) / scenario.area if density]
    smallest = 0.5 / min(starts) if starts else scenario.area / 100  # any less rounds a species down to none
    smallest = float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(f"{smallest:.12g}"))
    largest = 100 * max(scenario.area, smallest) if upto is None else upto
    if not smallest <= largest < math.inf:
        raise InputError(
            f"upto = {largest:g} is not allowed: give an area of at least {smallest:g}, which holds one founder."
        )
    search.scan_areas(curve, scenario.area, smallest, largest, 1.4 if exact else 2)
    rarest = min((density for density in typical(scenario) / scenario.area if density), default=1 / scenario.area)
    return max(float(f"{(scenario.mvp or 10) / rarest:.3g}"), smallest), search.rounded_middle(4 if exact else 3)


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


def _endless_risk(base: Scenario, job: Job, runs: int, pool: Pool) -> Risk:
    """A step costs the same at any size. Events do not, but the equations are their limit."""
    engine = "counts" if base.discrete and job.engine != "equations" else "equations"
    huge = Job(endless(base), job.seed, engine, until="first", sampled=False)
    return Outcomes(huge.scenario, count_outcomes(huge, pool, 0, runs)).risks("extinction")["either"]


@checked
def mvp(
    scenario: Source = "patch",
    *,
    vary: str = "area",
    survival: float = 0.95,
    exact: bool = False,
    upto: float | None = None,
    runs: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Viability:
    """The smallest `area`, or number of `patches` or founding `prey` or `predators`, that is viable.

    The search goes `upto` 100 times the scenario's area, or ten times the species' usual count.
    """
    base, pool = load_scenario(scenario), Pool(workers, scheduler)
    vary, target = choose("value to vary", vary, ("area", *SPECIES, "patches")), share("survival", survival, 0.95)
    at = partial(varied, base, vary)
    check_sampling(exact, model=model, scheduler=scheduler)
    if vary not in SPECIES and not (any(base.present) or (vary == "area" and base.starts(whole=False).any())):
        raise InputError(EMPTY)
    if exact:
        refuse_world([*base.changed(), vary], "--exact", "Simulate instead, by leaving out --exact.")
    usual_size = at(patch_counts(base)[0](2)) if vary == "patches" else base
    runs = None if runs is None else run_count(runs)
    job = None if exact else new_job(usual_size, seed, engine, model, False, until="first", sampled=False)
    moot = [note for note in lost_in_rounding(base) if vary == "area" or vary in note.split()[:5]]
    warnings = warned([note for note in (job.warnings() if job else idle_values(base)) if note not in moot])
    count = runs or RUNS[job.engine if job else "counts"]
    curve = search.Curve(lambda value: _survival(at(value), job, count, pool), target)
    with task("Searching"):
        if vary == "area":
            thumb, middle = _search_area(base, curve, upto, exact)
        elif vary == "patches":
            thumb, middle = _search_patches(base, curve, upto)
        else:
            usual = max(typical(at(1))[SPECIES.index(vary)], base.starts(whole=False)[SPECIES.index(vary)].sum())
            most = min(max(math.ceil(10 * usual), 50), math.floor(base.ceiling or 1e13))
            search.scan_founders(curve, most if upto is None else whole("upto", upto, 1))
            thumb, middle = min(math.ceil(base.mvp or 10), most), search.whole_middle
        minimum, low, high = (curve.edge(bound, middle) for bound in search.BOUNDS)
        maximum = (
            None
            if vary not in SPECIES or curve.meets(max(curve.points))
            else curve.edge("probability", middle, last=True)
        )
        if vary == "area" and minimum:
            for part in (0.3, 0.45, 0.6, 0.8):  # the shape of the curve below the minimum
                if at(area := float(f"{part * minimum:.3g}")).present == at(minimum).present:
                    curve.at(area)
        curve.at(thumb)
    options = {"vary": vary, "survival": target, "exact": exact, "upto": upto} | (recorded(job, count) if job else {})
    rule = {"individuals": base.mvp or 10, "value": thumb, "survival": curve.points[thumb]}
    return Viability(
        Call("mvp", base, options, warnings),
        minimum,
        low,
        high,
        maximum,
        rule,
        curve.points,
        _endless_risk(base, job, count, pool) if job and vary == "area" and base.has_bad_years and not model else None,
    )
