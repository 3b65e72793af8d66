"""The atto-fox audit of a deterministic trajectory, as a table."""

from __future__ import annotations

import dataclasses

from experiments.common.lazy_pandas import pd
from meanfield import Scenario, Trajectory
from meanfield.scenario.scenario import SPECIES


def audit_table(solved: Trajectory) -> pd.DataFrame:
    """Return the audit of the totals, with a row for each species."""
    rows = [{"species": species, **dataclasses.asdict(audit)} for species, audit in solved.audit.items()]
    return pd.DataFrame(rows)


def type_audit_tables(scenario: Scenario, solved: Trajectory) -> dict[str, pd.DataFrame]:
    """Return the table `type_attofox`, with the audit of each type. Without types there is no such table."""
    if not solved.type_audit:
        return {}
    rows = []
    for species, types in zip(SPECIES, scenario.animal_types, strict=True):
        for name, audit in zip(types.names, solved.type_audit[species], strict=True):
            rows.append({"species": species, "type": name, **dataclasses.asdict(audit)})
    return {"type_attofox": pd.DataFrame(rows)}
