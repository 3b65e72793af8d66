"""Records that earlier releases saved, rewritten in the present format.

To change the format, add a step here that rewrites the last format as the next. `FORMAT` follows from the steps.
"""

from typing import Any, TypeAlias

from meanfield.scenario.declaration import KEYS
from meanfield.scenario.migration import with_names_for_row_numbers, with_patches_named

Record: TypeAlias = dict[str, Any]


def _from_format_1(record: Record) -> Record:
    """Add the digests of files other than tables, of which format 1 has none, and the columns that hold labels.

    Only a sweep has such columns. They are those of its table of scenarios whose headings are no keys.
    """
    table = record["options"].get("table") if record["verb"] == "sweep" else None
    names = [name for name in table if name not in KEYS] if isinstance(table, dict) else []
    labels = names + [f"label_{name}" for name in names]
    return record | {"other_digests": {}, "labels": {"summary": labels}}


def _from_format_2(record: Record) -> Record:
    """Refer to patches by name. In format 2, links and actions may give a row number even if some names are numbers."""
    options = dict(record["options"])
    patches = record["scenario"].get("patches")
    if isinstance(options.get("changes"), dict) and "patches" in options["changes"]:
        options["changes"] = with_patches_named(options["changes"])
    if isinstance(options.get("plans"), dict):
        plans = options["plans"]
        options["plans"] = {name: with_names_for_row_numbers("actions", plans[name], patches) for name in plans}
    if record["verb"] == "sweep":
        if isinstance(options.get("vary"), dict):
            options["vary"] = _sweep_values_by_name(options["vary"], patches, patches_by_row=None)
        if isinstance(options.get("table"), dict):
            table = options["table"]
            options["table"] = _sweep_values_by_name(table, patches, patches_by_row=table.get("patches"))
    return record | {"scenario": with_patches_named(record["scenario"]), "options": options}


def _sweep_values_by_name(columns: dict[str, list], patches: Any, patches_by_row: list | None) -> dict[str, list]:
    """Rewrite a sweep's values of each key. In a table of scenarios, every row may have different patches."""
    rewritten: dict[str, list] = {}
    for key, values in columns.items():
        rewritten[key] = []
        for row, value in enumerate(values):
            row_patches = patches_by_row[row] if patches_by_row else patches
            rewritten[key].append(with_names_for_row_numbers(key, value, row_patches))
    return rewritten


_STEPS = {1: _from_format_1, 2: _from_format_2}  # by the format that each starts from
FORMAT = max(_STEPS) + 1


def in_present_format(record: Record) -> Record:
    """Return a record with the content of the present format. Its `format_version` still says how it was saved."""
    for version, step in _STEPS.items():
        if record["format_version"] <= version:
            record = step(record)
    return record
