"""The atto-fox audit of a deterministic trajectory, as a table."""

from __future__ import annotations

import dataclasses

from experiments.common.lazy_pandas import pd
from meanfield import Trajectory


def audit_table(solved: Trajectory) -> pd.DataFrame:
    """Return the audit of the totals, with a row for each species."""
    rows = [{"species": species, **dataclasses.asdict(audit)} for species, audit in solved.audit.items()]
    return pd.DataFrame(rows)
