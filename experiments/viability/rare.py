"""Tiny risks from splitting, as a result."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from experiments.batches.jobs import new_job
from experiments.common.formatting import listed, paragraphs
from experiments.common.lazy_pandas import Frame, pd
from experiments.io.record import Call
from experiments.parallel.pool import Pool
from experiments.results.report import Panels
from experiments.statistics.draws import certainly_lost, without
from experiments.statistics.risks import EVENTS, WHO, Risk, curve, joined, risk_grid, taking_part
from experiments.viability.repeats import Repeats, plain_runs, split, width
from experiments.viability.report import ORDERS, Extinction, deterministic_losses
from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES


@dataclass(frozen=True, eq=False, repr=False)
class RareExtinction(Extinction):
    """A risk that no run reached has no `probability`, and only a `high`. `paths` are those of runs that died."""

    repeats: dict[str, dict[str, int]]
    paths: Frame
    _size: int

    @property
    def precise(self) -> bool:
        """Whether the risk in the verdict has the width that was asked for."""
        return width(self.extinction[self._at_stake]) <= self._call.options["within"]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return super().tables | {"paths": self.paths}

    def _facts(self) -> dict[str, Any]:
        facts = super()._facts() | {
            "within": self._call.options["within"],
            "precise": self.precise,
            "repeats": self.repeats,
        }
        return facts | {"warnings": self._shortfalls()}

    def _panels(self) -> Panels:
        from experiments.figures import risk

        tiny = partial(risk.tiny_over_time, curves=self._curves, horizon=self.scenario.times[-1])
        return {"extinction": tiny} | ({"paths": partial(risk.last_paths, paths=self.paths)} if len(self.paths) else {})

    def _shortfalls(self) -> list[str]:
        within, wide, unseen = self._call.options["within"], [], []
        for event, words in (("extinction", "losing"), ("below_mvp", "falling below the MVP for")):
            for who, risk in getattr(self, event).items():
                name = f"{words} {'either species' if who == 'either' else f'the {who}'}"
                unseen += [name] * (risk.probability is None and risk.high is not None)
                wide += [name] * bool(risk.probability and width(risk) > within)
        return [
            f"The risk of {listed(names)} {problem}"
            for names, problem in (
                (
                    wide,
                    f"could not be found to within {within:.0%} in reasonable time. So wide an interval is itself "
                    f"rough, and its upper end most of all. A smaller --within allows more time.",
                ),
                (
                    unseen,
                    "was never reached, even by splitting. It is impossible, or far smaller than the bound shown, "
                    "which is that of plain runs.",
                ),
            )
            if names
        ]

    def _summary(self) -> str:
        count = sum(count for own in self.repeats.values() for count in own.values())
        return paragraphs(
            self._answer(),
            risk_grid(self.scenario, self.extinction, self.below_mvp),
            f"That is from {count:,} independent repeats of splitting, each with {self._size:,} runs at a time, on the "
            f"{self.scenario.clock} clock (seed {self.seed}). In brackets are 95% intervals.",
            *(f"Warning: {shortfall}" for shortfall in self._shortfalls()),
            self._uncertainty_words(),
            self._deterministic_words(),
            *self._notes,
        )


def _first(found: Repeats, scenario: Scenario) -> dict[str, Risk]:
    """Among the runs that lose a species. In one event, the predators go because the prey have."""
    own = [found.made.get(("extinction", who), []) for who in SPECIES]
    prey, predators = (np.mean([each.first[-1] for each in repeats] or 0) for repeats in own)
    ties = [np.mean([each.together for each in repeats] or 0) / 2 for repeats in own]
    shares = (
        (prey - ties[0], predators - ties[1], sum(ties))
        if scenario.discrete
        else (prey + ties[1], predators - ties[1], 0)
    )
    return {
        order: Risk(float(share / sum(shares))) if sum(shares) else Risk()
        for order, share in zip(ORDERS, shares, strict=True)
    }


def by_splitting(
    scenario: Scenario, within: float, seed: int | None, pool: Pool, announce: bool = True
) -> RareExtinction:
    job = new_job(scenario, seed, "counts", None, announce, sampled=False)
    events = [event for event in EVENTS if event == "extinction" or scenario.mvp]
    lost = certainly_lost(scenario)
    followed = without(scenario, lost[0]) if len(lost) == 1 and all(scenario.present) else scenario
    found = split(followed, job.seed, within, pool, events)
    plain = None
    risks, curves = {event: dict.fromkeys(WHO, Risk()) for event in EVENTS}, []
    for event in events:
        for who in taking_part(scenario):
            if who in lost or (lost and who == "either"):
                risks[event][who] = Risk(1.0, 1.0, 1.0)
                curves.append(curve(event, who, found.times, *np.ones((3, len(found.times)))))
                continue
            risks[event][who] = found.risk(event, who)
            curves.append(curve(event, who, found.times, *found.curve(event, who)))
            if risks[event][who].probability is None:
                plain = plain or plain_runs(scenario, job.seed, pool)
                counted = plain.risks(event)[who]
                risks[event][who] = counted if counted.probability else Risk(high=counted.high)
    paths = [
        pd.DataFrame(
            {
                "lost": who,
                "path": number,
                "time": found.stages[: len(each.path)],
                **dict(zip(SPECIES, each.path.T, strict=True)),
            }
        )
        for (_, who), own in found.made.items()
        for number, each in enumerate(own)
        if len(each.path)
    ]
    return RareExtinction(
        Call(
            "extinction",
            scenario,
            {"rare": True, "within": within, "seed": job.seed, "engine": "counts"},
            tuple(job.warnings()),
        ),
        risks["extinction"],
        risks["below_mvp"],
        None,
        _first(found, scenario) if followed is scenario else {order: Risk(float(order in lost)) for order in ORDERS},
        deterministic_losses(scenario),
        joined(curves).dropna(ignore_index=True),
        repeats={
            event: {who: len(own) for (name, who), own in found.made.items() if name == event} for event in events
        },
        paths=pd.concat(paths, ignore_index=True)
        if paths
        else pd.DataFrame(columns=["lost", "path", "time", *SPECIES]),
        _size=found.size,
    )
