"""What every result can do: sum itself up, give tables and JSON, draw itself, and be saved."""

from __future__ import annotations

import html
import io
import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.files import folders
from experiments.files.formats import csv_text, json_text, plain
from experiments.files.record import Call
from experiments.words import paragraphs
from meanfield import Scenario
from meanfield.errors import choose

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panels = dict[str, Callable[["Axes"], object]]


@dataclass(frozen=True, eq=False, repr=False)
class Result(ABC):
    _call: Call

    @property
    def scenario(self) -> Scenario:
        return self._call.scenario

    @property
    def seed(self) -> int | None:
        """None where nothing was left to chance."""
        return self._call.options.get("seed")

    @property
    def identical(self) -> bool | None:
        """For a result of `replay`, whether the saved one is whole and has the same numbers."""
        return self._call.identical

    def summary(self) -> str:
        """The verdict in plain words, after any warning that bears on all of it."""
        warnings = paragraphs(*(f"Warning: {warning}" for warning in self._call.warnings))
        return f"{warnings}\n\n{self._summary()}".lstrip("\n")

    @property
    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name, the main one first."""

    @property
    def table(self) -> pd.DataFrame:
        """The main table."""
        return next(iter(self.tables.values()))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, in plain Python types."""
        asked = {key: value for key, value in self._call.options.items() if key in ("seed", "runs", "engine")}
        facts = {"scenario": self.scenario.to_dict(), **asked, **self._facts()}
        facts["warnings"] = [*self._call.warnings, *facts.get("warnings", ())]
        return plain(facts | ({} if self.identical is None else {"identical": self.identical}))

    @property
    def panels(self) -> tuple[str, ...]:
        """The names of the figure's panels."""
        return tuple(self._panels())

    def plot(self, ax: Axes | None = None, panel: str | None = None) -> Axes:
        """Draw one panel (by default the first) on `ax`. With neither argument, draw the whole figure."""
        if ax is None:
            from matplotlib import pyplot

            if panel is None:
                return self._compose(pyplot.figure()).axes[0]
            ax = pyplot.figure(layout="constrained").add_subplot()
        panels = self._panels()
        panels[choose("panel", panel, panels) if panel else next(iter(panels))](ax)
        return ax

    def figure(self) -> Figure:
        """The whole figure, made without pyplot."""
        from matplotlib.figure import Figure

        return self._compose(Figure())

    def save(self, folder: str | os.PathLike, overwrite: bool = False) -> Path:
        """Write the figure, the tables, the summary and the record from which `replay` repeats them."""
        folders.check(Path(folder), overwrite)
        return self._write(Path(folder), overwrite)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"

    @abstractmethod
    def _summary(self) -> str:
        """The verdict."""

    @abstractmethod
    def _facts(self) -> dict[str, Any]:
        """The result's own JSON keys."""

    @abstractmethod
    def _panels(self) -> Panels:
        """How to draw each panel."""

    def _label_columns(self) -> dict[str, list[str]]:
        """For each table, the columns that hold the user's own text."""
        return {name: ["patch"] for name, table in self.tables.items() if "patch" in table}

    def _compose(self, figure: Figure) -> Figure:
        from experiments.figures.style import compose

        return compose(figure, list(self._panels().values()))

    def _csv(self) -> dict[str, bytes]:
        return {f"{name}.csv": csv_text(table).encode() for name, table in self.tables.items()}

    def _write(self, folder: Path, overwrite: bool) -> Path:
        from experiments.figures.style import export

        tables = self._csv()
        files = tables | {
            "summary.txt": f"{self.summary()}\n".encode(),
            "result.json": json_text(
                {key: fact for key, fact in self.to_dict().items() if key != "identical"}
            ).encode(),
        }
        figure = self.figure()
        for kind in ("png", "pdf"):
            export(figure, picture := io.BytesIO(), kind)
            files[f"figure.{kind}"] = picture.getvalue()
        folders.write(folder, files, self._call.record(files, list(tables), self._label_columns()), overwrite)
        return folder
