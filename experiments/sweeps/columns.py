"""How the tables of sweeps and studies hold an estimate: in three columns, `NAME`, `NAME_low` and `NAME_high`."""

from typing import Any

from experiments.statistics.risks import Risk


def interval_columns(name: str, value: Any, low: Any, high: Any) -> dict[str, Any]:
    """Return the columns of a value and its 95% interval."""
    return {name: value, f"{name}_low": low, f"{name}_high": high}


def risk_columns(name: str, risk: Risk) -> dict[str, Any]:
    """Return the columns of a risk."""
    return interval_columns(name, risk.probability, risk.low, risk.high)


def risk_in(row: dict[str, Any], name: str) -> Risk:
    """Return the risk that a row holds under a name."""
    return Risk(row[name], row[f"{name}_low"], row[f"{name}_high"])
