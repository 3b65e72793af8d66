"""What every result can do: sum itself up, give tables and JSON, draw itself, and be saved."""

from __future__ import annotations

import base64
import html
import io
import os
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from experiments.common.figure_options import FigureOptions
from experiments.common.formatting import labelled, paragraphs
from experiments.common.lazy_pandas import pd
from experiments.io import folders
from experiments.io.formats import csv_text, json_text, plain
from experiments.io.record import Call
from experiments.results.former_methods import methods
from experiments.results.report import Panels, Report
from meanfield import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(ABC):
    _call: Call
    _report_class: ClassVar[str] = ""  # the `Report` that presents this result, as "module:name"

    def _report(self) -> Report:
        """Return what turns these numbers into words, JSON and panels. Its module is imported only now."""
        return pkgutil.resolve_name(self._report_class)(self)

    def _labelled(self) -> Any:
        return nullcontext() if self._report_class else labelled(self.scenario)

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
        with self._labelled():
            return f"{warnings}\n\n{self._summary()}".lstrip("\n")

    def methods(self) -> str:
        """A paragraph for a paper, with the values, runs, seed and version."""
        if self._report_class:
            return self._report().methods()
        return methods(self._call, getattr(self, "runs", None))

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

    def plot(self, ax: Axes | str | None = None, panel: str | None = None, *, log: str = "") -> Axes:
        """Draw one panel (by default the first) on `ax`, or a named one on its own. With neither, draw them all."""
        from experiments.figures import layout

        ax, panel = (None, ax) if isinstance(ax, str) else (ax, panel)
        look = FigureOptions(log=log, panels=panel or ())
        if ax is None:
            from matplotlib import pyplot

            return self._compose(pyplot.figure, look).axes[0]
        with self._labelled():
            layout.draw(ax, look.chosen(self._panels())[0], look.log)
        return ax

    def figure(self, *, width: float | None = None, panels: Iterable[str] = (), log: str = "") -> Figure:
        """The figure, made without pyplot: `width` millimetres across, with some `panels`, and `log` axes x or y."""
        from matplotlib.figure import Figure

        return self._compose(Figure, FigureOptions(width, panels, log))

    def save(
        self,
        folder: str | os.PathLike,
        overwrite: bool = False,
        *,
        width: float | None = None,
        panels: Iterable[str] = (),
        log: str = "",
        formats: Iterable[str] = (),
    ) -> Path:
        """Write the figure, the tables, the summary and the record from which `replay` repeats them.

        A name that ends in .png, .pdf or .svg gets the figure alone.
        """
        path, look = Path(folder), FigureOptions(width, panels, log, formats)
        folders.check(path, overwrite)
        if kind := folders.picture_kind(path):
            with folders.writing_to(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                folders.put({path: self._pictures(replace(look, formats=[kind]))[kind]})
            return path
        return self._write(path, overwrite, look)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        picture = base64.b64encode(self._pictures(FigureOptions(formats=["png"]), dpi=130)["png"]).decode()
        image = f'<img alt="The figure of this result" src="data:image/png;base64,{picture}">'
        return f"<pre>{html.escape(self.summary())}</pre>{image}"

    def _summary(self) -> str:
        return self._report().summary()

    def _facts(self) -> dict[str, Any]:
        return self._report().json()

    def _panels(self) -> Panels:
        return self._report().panels()

    def _label_columns(self) -> dict[str, list[str]]:
        """For each table, the columns that hold the user's own text."""
        return {name: ["patch"] for name, table in self.tables.items() if "patch" in table}

    def _compose(self, blank: Callable[[], Figure], look: FigureOptions) -> Figure:
        from experiments.figures.layout import compose

        with self._labelled():
            panels = look.chosen(self._panels())  # a wrong name must not leave an empty window
            return compose(blank(), panels, look.width, look.log)

    def _pictures(self, look: FigureOptions, dpi: float = 300) -> dict[str, bytes]:
        from experiments.figures.layout import export

        figure, files = self.figure(width=look.width, panels=look.panels, log=look.log), {}
        for kind in look.formats or ("png", "pdf"):
            export(figure, picture := io.BytesIO(), kind, dpi)
            files[kind] = picture.getvalue()
        return files

    def _csv(self) -> dict[str, bytes]:
        return {f"{name}.csv": csv_text(table).encode() for name, table in self.tables.items()}

    def _write(self, folder: Path, overwrite: bool, look: FigureOptions) -> Path:
        tables = self._csv()
        files = tables | {
            "summary.txt": f"{self.summary()}\n".encode(),
            "methods.txt": f"{self.methods()}\n".encode(),
            "result.json": json_text(
                {key: fact for key, fact in self.to_dict().items() if key != "identical"}
            ).encode(),
        }
        files |= {f"figure.{kind}": picture for kind, picture in self._pictures(look).items()}
        folders.write(folder, files, self._call.record(files, list(tables), self._label_columns()), overwrite)
        return folder
