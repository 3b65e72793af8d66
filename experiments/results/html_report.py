"""A result as one HTML file that works offline and prints well. `report.html.jinja` holds its layout."""

from __future__ import annotations

import base64
import string
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import counted
from experiments.io.record import versions
from experiments.io.scenarios import value_text
from experiments.results.model_description import quantity
from meanfield.scenario.declaration import KEYS, NUMBERS, Section, keys_in

if TYPE_CHECKING:
    from jinja2 import Template

    from experiments.results.report import Report

_LONGEST_VALUE = 400  # characters; of a longer table, only the number of rows is shown
_ALWAYS_USED = (Section.CORE, Section.TIME)  # the defaults of every other section turn it off


class Parameter(NamedTuple):
    """A row of the table of parameters."""

    key: str
    meaning: str
    value: str
    origin: str  # "set", "default", "varied", "drawn" or "estimated"


def html_report(report: Report, figure_png: bytes, panel_names: Sequence[str], record: bytes) -> str:
    """Return the page. The figure shows the panels that are named, and `record` lets `replay` repeat the result."""
    answer, *findings = [block for block in report.summary() if block]
    return _template().render(
        title=report.title(),
        doubts=report.doubts(),
        answer=answer,
        findings=findings,
        warnings=report.other_warnings(),
        details=_present(report.further_summary()),
        figure=base64.b64encode(figure_png).decode(),
        caption=_caption(report, panel_names),
        parameters=_parameters_by_section(report),
        assumptions=report.assumptions(),
        methods=report.methods(),
        command=report.command(),
        model_class=report.call.options.get("patch_class"),
        version=versions()["attofox"],
        record=record.decode(),
    )


@cache
def _template() -> Template:
    """Return the template. It escapes every value, so that a user's labels can only ever be text."""
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.tests["grid"] = lambda block: isinstance(block, Grid)
    return environment.from_string((files(__package__) / "report.html.jinja").read_text(encoding="utf-8"))


def _present(blocks: Sequence[Block]) -> list[Block]:
    return [block for block in blocks if block]


def _caption(report: Report, panel_names: Sequence[str]) -> str:
    """Return what each panel shows, after the letter that it has in the figure."""
    captions = report.captions()
    if len(panel_names) == 1:
        return captions[panel_names[0]]
    lettered = zip(string.ascii_lowercase, panel_names, strict=False)
    return " ".join(f"({letter}) {captions[name]}" for letter, name in lettered)


def _parameters_by_section(report: Report) -> dict[str, list[Parameter]]:
    """Return every key that bears on the result, under the title of its section."""
    origins = report.key_origins()
    sections = {}
    for section in Section:
        rows = []
        for key in keys_in(section):
            if key in origins:
                value = "(see the methods)" if origins[key] == "varied" else _value_text(report, key)
                rows.append(Parameter(key, KEYS[key].meaning, value, origins[key]))
        is_unused = section not in _ALWAYS_USED and all(row.origin == "default" for row in rows)
        if rows:
            sections[f"{section.value} (not used)" if is_unused else section.value] = rows
    return sections


def _value_text(report: Report, key: str) -> str:
    """Return a key's value for a reader, with its unit."""
    value: Any = getattr(report.scenario, key)
    if value is None or value in ((), ""):
        return "none"
    if key in NUMBERS:
        return quantity(key, value, report.labels)
    if isinstance(value, str):
        return value
    if isinstance(value, tuple) and len(value) > _LONGEST_VALUE:
        return counted(len(value), "row")
    text = value_text(value)
    return text if len(text) <= _LONGEST_VALUE else counted(len(value), "row")
