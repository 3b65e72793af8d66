"""`study`: run one of the ready-made experiments."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import pandas as pd

from experiments.batches.jobs import engine_for, run_count, seed_for
from experiments.common.arguments import checked
from experiments.common.formatting import paragraphs
from experiments.io.record import Call
from experiments.io.scenarios import opened
from experiments.parallel.pool import Pool
from experiments.results.report import Panels
from experiments.results.result import Result
from experiments.studies.catalogue import IN_A_WORLD, NEED_GROWTH, STUDIES
from experiments.studies.context import Findings, Lab
from meanfield import InputError
from meanfield.errors import choose
from meanfield.progress import log, task
from meanfield.scenario.scenario import checked_keys
from meanfield.scenario.unused_values import refuse_world, scenario_warnings


@dataclass(frozen=True, eq=False, repr=False)
class Study(Result):
    """`findings` are sentences worked out from `table` and `measures`."""

    name: str
    _found: Findings

    @property
    def findings(self) -> list[str]:
        return self._found.sentences

    @property
    def measures(self) -> dict[str, Any]:
        return self._found.measures

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"study": self._found.table, **self._found.other_tables}

    def _summary(self) -> str:
        return paragraphs(STUDIES[self.name], " ".join(self.findings))

    def _facts(self) -> dict[str, Any]:
        return {"study": self.name, "findings": self.findings, "measures": self.measures, "table": self.table}

    def _panels(self) -> Panels:
        return dict(self._found.panels)


@contextmanager
def _without_idle_values() -> Iterator[None]:
    """A study turns keys off on purpose, so that is no news."""

    def news(record: logging.LogRecord) -> bool:
        return not record.getMessage().startswith("Warning: ")

    log.addFilter(news)
    try:
        yield
    finally:
        log.removeFilter(news)


@checked
def study(
    name: str,
    *,
    changes: Mapping[str, Any] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **keys: Any,
) -> Study:
    """Run a study from `STUDIES`, with `changes` to its scenario's keys.

    >>> round(attofox.study("integrators", seed=1).measures["order"]["rk4"])
    4
    """
    name, engine = choose("study", name, STUDIES), engine_for(engine)
    changed = checked_keys(opened(dict(changes or {}) | keys))
    if name not in IN_A_WORLD:
        refuse_world(changed, f"The study {name}")
    if name in NEED_GROWTH and changed.get("r", 0) < 0:
        raise InputError(f"The study {name} needs prey that can grow, so r cannot be negative. Use sweep instead.")
    if changed.get("draws"):
        raise InputError(f"The study {name} sets the parameters itself, so it cannot take draws. Use sweep.")
    if engine == "equations":
        raise InputError("The studies hold individuals against the equations, so they cannot take --engine equations.")
    runs, pool = None if runs is None else run_count(runs), Pool(workers, scheduler)
    options = {"seed": seed_for(seed), "engine": engine}
    with task(f"Studying {name}"), _without_idle_values():
        found = import_module(f"experiments.studies.{name.replace('-', '_')}").study(
            Lab(changed, runs, options | vars(pool))
        )
    return Study(
        Call(
            "study",
            found.scenario,
            options | {"name": name, "changes": changed, "runs": runs},
            tuple(scenario_warnings(found.scenario)),
        ),
        name,
        found,
    )
