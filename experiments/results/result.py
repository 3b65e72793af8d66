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

from experiments.common.arguments import suggests_keywords
from experiments.common.blocks import Block, as_text, filled
from experiments.common.figure_options import FigureOptions
from experiments.common.lazy_pandas import pd
from experiments.io import folders
from experiments.io.formats import csv_text, json_text, plain
from experiments.io.record import Call
from experiments.results.html_report import html_report
from meanfield import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from experiments.results.report import Report

PRINT_DPI = 300
NOTEBOOK_DPI = 130
DEFAULT_FORMATS = ("png", "pdf")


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
        """Return the answer in plain words, with any warnings. A command prints this."""
        return as_text(_verdict_blocks(self._report()))

    def summary(self) -> str:
        """Return the verdict, followed by any further details. This is saved as `summary.txt`."""
        report = self._report()
        return as_text([*_verdict_blocks(report), *report.further_summary()])

    def methods(self) -> str:
        """Return a paragraph for a paper, with the model, its values, the runs, the seed and the version."""
        return filled(self._report().methods())

    def html(self) -> str:
        """Return the report as a web page that needs no other file. This is saved as `report.html`."""
        options = FigureOptions(formats=["png"])
        return self._html(self._table_files(), options, self._pictures(options)["png"])

    def _html(self, table_files: dict[str, bytes], options: FigureOptions, figure_png: bytes) -> str:
        report = self._report()
        panel_names = options.chosen_names(report.panels()) if options.panels else report.default_panels()
        return html_report(report, figure_png, panel_names, self._call.record_without_files(table_files))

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

    @suggests_keywords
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

    @suggests_keywords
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
        for kind in options.formats:
            file = io.BytesIO()
            layout.export(figure, file, kind, dpi)
            pictures[kind] = file.getvalue()
        return pictures

    # Saving

    @suggests_keywords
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
        """Write the report, the figure, the tables, the summary, the methods, and the record that `replay` reads.

        Parameters
        ----------
        folder : str or path
            Where to write. A name that ends in .html gets the report alone, and one that ends in .png, .pdf or .svg
            gets the figure alone.
        overwrite : bool
            Whether to replace a result that is already there.
        width, panels, log
            As in `figure`.
        formats : iterable of {"png", "pdf", "svg"}
            The figure's formats. By default they are PNG and PDF.

        Returns
        -------
        pathlib.Path
            The folder or the single file.
        """
        path = Path(folder)
        options = FigureOptions(width, panels, log, formats)
        folders.check(path, overwrite)
        kind = folders.single_file_kind(path)
        if not kind:
            return self._write(path, overwrite, options)
        content = self._single_file(kind, options)
        with folders.writing_to(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            folders.write_atomically({path: content})
        return path

    def _single_file(self, kind: str, options: FigureOptions) -> bytes:
        """Return the content of the report, or of the figure in one format."""
        if kind != "html":
            return self._pictures(replace(options, formats=[kind]))[kind]
        figure_png = self._pictures(replace(options, formats=["png"]))["png"]
        return self._html(self._table_files(), options, figure_png).encode()

    def _table_files(self) -> dict[str, bytes]:
        return {f"{name}.csv": csv_text(table).encode() for name, table in self.tables.items()}

    def _write(self, folder: Path, overwrite: bool, options: FigureOptions) -> Path:
        """Write every file of the result into a folder."""
        tables = self._table_files()
        content = self.to_dict()
        content.pop("identical", None)  # it is a fact about another folder
        formats = list(options.formats or DEFAULT_FORMATS)
        pictures = self._pictures(replace(options, formats=list(dict.fromkeys([*formats, "png"]))))
        files = tables | {
            folders.REPORT: self._html(tables, options, pictures["png"]).encode(),
            "summary.txt": f"{self.summary()}\n".encode(),
            "methods.txt": f"{self.methods()}\n".encode(),
            "result.json": json_text(content).encode(),
        }
        for kind in formats:
            files[f"figure.{kind}"] = pictures[kind]
        record = self._call.record(files, list(tables), self._label_columns())
        folders.write(folder, files, record, overwrite)
        return folder


def _verdict_blocks(report: Report) -> list[Block]:
    """Return a report's verdict with its warnings. Only those that put the whole answer in doubt come before it."""
    answer, *findings = [block for block in report.summary() if block]
    doubts = [f"Warning: {warning}" for warning in report.doubts()]
    warnings = [f"Warning: {warning}" for warning in report.other_warnings()]
    return [*doubts, answer, *warnings, *findings]
