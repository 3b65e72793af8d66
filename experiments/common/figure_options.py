"""What a user may ask of a figure. It is checked without Matplotlib, before any work."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from meanfield.errors import InputError, choose

WIDTHS = 50, 1000  # millimetres
FORMATS = "png", "pdf", "svg"


@dataclass(frozen=True)
class FigureOptions:
    width: float | None = None
    panels: Iterable[str] = ()
    log: str = ""
    formats: Iterable[str] = ()

    def __post_init__(self) -> None:
        if self.width is not None and not (
            isinstance(self.width, numbers.Real) and WIDTHS[0] <= self.width <= WIDTHS[1]
        ):
            raise InputError(
                f"width = {self.width!r} is not allowed: give millimetres from {WIDTHS[0]} to {WIDTHS[1]}, such as 85."
            )
        panels, formats = ([own] if isinstance(own, str) else list(own) for own in (self.panels, self.formats))
        object.__setattr__(self, "panels", panels)
        object.__setattr__(self, "formats", [choose("format", kind, FORMATS) for kind in formats])
        object.__setattr__(self, "log", self.log and choose("log axis", self.log, ("x", "y", "xy")))

    def chosen(self, panels: Mapping[str, Any]) -> list[Any]:
        return [panels[name] for name in dict.fromkeys(choose("panel", name, panels) for name in self.panels or panels)]
