"""What a user may ask of a figure. It is checked without Matplotlib, before any work."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from meanfield.errors import InputError, choose

NARROWEST = 50  # millimetres
WIDEST = 1000
FORMATS = "png", "pdf", "svg"


@dataclass(frozen=True)
class FigureOptions:
    """The width, panels, logarithmic axes and file formats of a figure. An empty value leaves the choice to us."""

    width: float | None = None  # in millimetres
    panels: Iterable[str] = ()
    log: str = ""  # "x", "y" or "xy"
    formats: Iterable[str] = ()

    def __post_init__(self) -> None:
        width_is_allowed = isinstance(self.width, numbers.Real) and NARROWEST <= self.width <= WIDEST
        if self.width is not None and not width_is_allowed:
            raise InputError(
                f"width = {self.width!r} is not allowed: give millimetres from {NARROWEST} to {WIDEST}, such as 85."
            )
        formats = [choose("format", kind, FORMATS) for kind in _as_list(self.formats)]
        object.__setattr__(self, "formats", formats)
        object.__setattr__(self, "panels", _as_list(self.panels))
        if self.log:
            object.__setattr__(self, "log", choose("log axis", self.log, ("x", "y", "xy")))

    def chosen_names(self, panels: Mapping[str, Any]) -> list[str]:
        """Return the names of the panels that were asked for, each once; or of all of them, if none was."""
        return list(dict.fromkeys(choose("panel", name, panels) for name in self.panels or panels))

    def chosen(self, panels: Mapping[str, Any]) -> list[Any]:
        """Return the panels that `chosen_names` names."""
        return [panels[name] for name in self.chosen_names(panels)]


def _as_list(given: Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)
