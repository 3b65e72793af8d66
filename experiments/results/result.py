"""The base class of all results: what each can do, from giving its tables to being saved.

A subclass holds numbers and tidy tables. Its sentences, JSON and panels are in the `Report` that it names.
"""

from __future__ import annotations

import base64
import html
import io
import os
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from experiments.common.figure_options import FigureOptions
from experiments.common.formatting import paragraphs
from experiments.common.lazy_pandas import pd
from experiments.io import folders
from experiments.io.formats import csv_text, json_text, plain
from experiments.io.record import Call
from meanfield import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from experiments.results.report import Report

PRINT_DPI = 300
NOTEBOOK_DPI = 130


@dataclass(frozen=True, eq=False, repr=False)
class Result(ABC):
    """What every verb returns. Printing it gives its verdict, and a notebook shows its figure too.

    Attributes
    ----------
    scenario : Scenario
        The scenario that was used.
    seed : int or None
        The seed that repeats the result. It is None where nothing was left to chance.
    tables : dict of str to pandas.DataFrame
        Tidy tables by name, with the main one first.
    table : pandas.DataFrame
        The main table.
    panels : tuple of str
        The names of the panels that can be drawn.
    identical : bool or None
        For a result of `replay`, whether the saved one is whole and has the same numbers.

    Examples
    --------
    >>> result = attofox.solve("small-patch", horizon=5)
    >>> list(result.table.columns)
    ['time', 'prey', 'predators']
    >>> (result.save("solved") / "figure.png").is_file()
    True
    """

    _call: Call
    _report_class: ClassVar[str]  # the `Report` that presents this result, as "module:name"

    # The numbers

    @property
    def scenario(self) -> Scenario:
        """The scenario that was used."""
        return self._call.scenario

    @property
    def seed(self) -> int | None:
        """The seed that repeats the result. It is None where nothing was left to chance."""
        return self._call.options.get("seed")

    @property
    def identical(self) -> bool | None:
        """For a result of `replay`, whether the saved one is whole and has the same numbers."""
        return self._call.identical

    @property
    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name, with the main one first."""

    @property
    def table(self) -> pd.DataFrame:
        """The main table."""
        return next(iter(self.tables.values()))

    def _label_columns(self) -> dict[str, list[str]]:
        """Return the columns of each table that hold the user's own text, and so must never be read as numbers."""
        return {name: ["patch"] for name, table in self.tables.items() if "patch" in table}

    # Words and JSON

    def _report(self) -> Report:
        """Return the report that presents these numbers. Its module lies in a higher layer, and is imported now."""
        return pkgutil.resolve_name(self._report_class)(self)

    def verdict(self) -> str:
        """Return the answer in plain words, after any warning that bears on all of it. A command prints this."""
        return self._after_warnings(self._report().summary())

    def summary(self) -> str:
        """Return the verdict, followed by any further details. This is saved as `summary.txt`."""
        report = self._report()
        return self._after_warnings(f"{report.summary()}\n\n{report.further_summary()}".rstrip())

    def _after_warnings(self, text: str) -> str:
        warnings = paragraphs(*(f"Warning: {warning}" for warning in self._call.warnings))
        return f"{warnings}\n\n{text}" if warnings else text

    def methods(self) -> str:
        """Return a paragraph for a paper, with the values, runs, seed and version."""
        return self._report().methods()

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints, in plain Python types."""
        options = {key: value for key, value in self._call.options.items() if key in ("seed", "runs", "engine")}
        content = {"scenario": self.scenario.to_dict(), **options, **self._report().json()}
        content["warnings"] = [*self._call.warnings, *content.get("warnings", ())]
        if self.identical is not None:
            content["identical"] = self.identical
        return plain(content)

    def __repr__(self) -> str:
        return self.verdict()

    def _repr_html_(self) -> str:
        png = self._pictures(FigureOptions(formats=["png"]), NOTEBOOK_DPI)["png"]
        image = f'<img alt="The figure of this result" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
        return f"<pre>{html.escape(self.verdict())}</pre>{image}"

    # The figure. Matplotlib is slow to import, so that waits until something is drawn.

    @property
    def panels(self) -> tuple[str, ...]:
        """The names of the panels that can be drawn."""
        return tuple(self._report().panels())

    def plot(self, ax: Axes | str | None = None, panel: str | None = None, *, log: str = "") -> Axes:
        """Draw with pyplot, or on your own axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or str, optional
            The axes to draw one panel on. Without them, a new pyplot figure is made. A text is taken as `panel`.
        panel : str, optional
            One of `panels`. By default, a new figure has those that show something, and your own axes get the first.
        log : {"", "x", "y", "xy"}
            The axes to make logarithmic.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the first panel that was drawn.
        """
        from experiments.figures import layout

        if isinstance(ax, str):
            panel = ax
            ax = None
        options = FigureOptions(log=log, panels=panel or ())
        if ax is None:
            from matplotlib import pyplot

            return self._draw_figure(pyplot.figure, options).axes[0]
        layout.draw(ax, options.chosen(self._report().panels())[0], options.log)
        return ax

    def figure(self, *, width: float | None = None, panels: Iterable[str] = (), log: str = "") -> Figure:
        """Make the figure, without pyplot.

        Parameters
        ----------
        width : float, optional
            Its width in millimetres.
        panels : iterable of str
            Some of `panels`. By default, those that show something are drawn.
        log : {"", "x", "y", "xy"}
            The axes to make logarithmic.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from matplotlib.figure import Figure

        return self._draw_figure(Figure, FigureOptions(width, panels, log))

    def _draw_figure(self, new_figure: Callable[[], Figure], options: FigureOptions) -> Figure:
        from experiments.figures import layout

        report = self._report()
        headline = "" if options.panels else report.headline()
        options = replace(options, panels=options.panels or report.default_panels())
        panels = options.chosen(report.panels())  # first, so that a wrong name leaves no empty window
        return layout.compose(new_figure(), panels, options.width, options.log, headline)

    def _pictures(self, options: FigureOptions, dpi: float = PRINT_DPI) -> dict[str, bytes]:
        """Draw the figure once, and return the content of its file in each format."""
        from experiments.figures import layout

        figure = self.figure(width=options.width, panels=options.panels, log=options.log)
        pictures = {}
        for kind in options.formats or ("png", "pdf"):
            file = io.BytesIO()
            layout.export(figure, file, kind, dpi)
            pictures[kind] = file.getvalue()
        return pictures

    # Saving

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
        """Write the figure, the tables, the summary, the methods, and the record from which `replay` repeats them.

        Parameters
        ----------
        folder : str or path
            Where to write. A name that ends in .png, .pdf or .svg gets the figure alone.
        overwrite : bool
            Whether to replace a result that is already there.
        width, panels, log
            As in `figure`.
        formats : iterable of {"png", "pdf", "svg"}
            The figure's formats. By default they are PNG and PDF.

        Returns
        -------
        pathlib.Path
            The folder or the picture.
        """
        path = Path(folder)
        options = FigureOptions(width, panels, log, formats)
        folders.check(path, overwrite)
        picture_kind = folders.picture_kind(path)
        if not picture_kind:
            return self._write(path, overwrite, options)
        picture = self._pictures(replace(options, formats=[picture_kind]))[picture_kind]
        with folders.writing_to(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            folders.write_atomically({path: picture})
        return path

    def _write(self, folder: Path, overwrite: bool, options: FigureOptions) -> Path:
        """Write every file of the result into a folder."""
        tables = {f"{name}.csv": csv_text(table).encode() for name, table in self.tables.items()}
        content = self.to_dict()
        content.pop("identical", None)  # it is a fact about another folder
        files = tables | {
            "summary.txt": f"{self.summary()}\n".encode(),
            "methods.txt": f"{self.methods()}\n".encode(),
            "result.json": json_text(content).encode(),
        }
        for kind, picture in self._pictures(options).items():
            files[f"figure.{kind}"] = picture
        record = self._call.record(files, list(tables), self._label_columns())
        folders.write(folder, files, record, overwrite)
        return folder
