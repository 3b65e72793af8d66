"""One sheet of an xlsx workbook as rows of text. The cost follows the data, however many cells are only formatted."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from experiments.common.formatting import listed
from experiments.io.spreadsheets.cells import UNSAVED_FORMULA, is_value
from experiments.io.spreadsheets.questions import Unanswered
from experiments.io.spreadsheets.text_rows import TextRow
from meanfield import InputError
from meanfield.errors import choose

Position = tuple[int, int]  # a cell's row and column, each counted from 1

_LITERAL_IN_FORMAT = re.compile(
    r"""
      "[^"]*"     # quoted text
    | [\\_*].     # an escaped character, or padding
    | \[[^\]]*\]  # a colour, a condition or a locale
    """,
    re.VERBOSE,
)
_STRICT_NAMESPACE = rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/"
_USUAL_NAMESPACE = rb"http://schemas.openxmlformats.org/\1/2006/"
_STRICT_ATTRIBUTE = rb' (conformance|dateCompatibility)="\w*"'
_WIDE_SHEET = 1000  # from this many columns on, the empty ones are dropped
_FEWEST_DATA_ROWS = 3  # a sheet with fewer rows of values may only hold notes


class _Worksheet(NamedTuple):
    rows: list[TextRow]
    is_hidden: bool


def text_of(value: Any) -> str:
    """Return the text of a value from a workbook or a data frame, such that it can be read in only one way."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", str(value)):
        return f"{value:.17e}"  # 1.234 could pass for a number of thousands
    return str(value).strip()


def read_worksheet(raw: bytes, path: Path, sheet: str | None) -> tuple[list[TextRow], list[str]]:
    """Return the rows of the named sheet, or of the only visible one with data, and notes on that choice."""
    try:
        worksheets = _read_worksheets(raw, path, sheet)
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, OSError, SyntaxError):
        worksheets = {}
    if not worksheets:
        raise InputError(f"{path} is not a workbook that can be read. Save it as xlsx or CSV.")
    if sheet is not None:
        (named,) = worksheets.values()
        return named.rows, []
    return _choose_worksheet(worksheets, path)


def _choose_worksheet(worksheets: dict[str, _Worksheet], path: Path) -> tuple[list[TextRow], list[str]]:
    """Return the rows of the one visible sheet with data, and any note. Ask if there are several, or all are hidden."""
    sizes = {title: _count_rows_with_values(worksheet.rows) for title, worksheet in worksheets.items()}
    with_data = [title for title, size in sizes.items() if size >= _FEWEST_DATA_ROWS]
    visible = [title for title, size in sizes.items() if size and not worksheets[title].is_hidden]
    candidates = [title for title in with_data if title in visible]
    if len(candidates) > 1:
        raise Unanswered(
            f"{path} has data on the sheets {listed(candidates)}. Choose one with --sheet.", ["--sheet", candidates[0]]
        )
    chosen = max(visible or sizes, key=lambda title: sizes[title])
    if with_data and not candidates:
        raise Unanswered(
            f"{path} has most of its data on the hidden sheet {listed(with_data)}. Choose one with --sheet.",
            ["--sheet", chosen],
        )
    hidden = [title for title in with_data if title != chosen]
    notes = [f"Read the sheet {chosen}, and left out the hidden {listed(hidden)}."] if hidden else []
    return worksheets[chosen].rows, notes


def _count_rows_with_values(rows: list[TextRow]) -> int:
    return sum(any(map(is_value, row.texts)) for row in rows)


def _read_worksheets(raw: bytes, path: Path, sheet: str | None) -> dict[str, _Worksheet]:
    """Return the named sheet, or else every sheet, by its title."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        names = archive.namelist()
        _refuse_other_formats(names, path)
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
        if re.search(_STRICT_NAMESPACE, settings):
            raw = _from_strict_open_xml(archive)
    recalculates_on_opening = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions, which are not read
        values = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=False)
        titles = [worksheet.title for worksheet in values.worksheets]
        if sheet is not None:
            titles = [choose("sheet", sheet, titles)]
        worksheets = {}
        for title in titles:
            texts = _texts_by_position(values[title], formulas[title], recalculates_on_opening)
            worksheets[title] = _Worksheet(_as_rows(texts), is_hidden=values[title].sheet_state != "visible")
    return worksheets


def _refuse_other_formats(names: list[str], path: Path) -> None:
    """Refuse an ods or xlsb file. Both are zip archives, as xlsx is, and the names in the archive tell them apart."""
    if "mimetype" in names:
        raise InputError(f"{path} is an OpenDocument file. Save it as xlsx or CSV.")
    if "xl/workbook.bin" in names:
        raise InputError(f"{path} is a binary (xlsb) workbook. Save it as xlsx or CSV.")


def _from_strict_open_xml(archive: zipfile.ZipFile) -> bytes:
    """Return a "Strict Open XML" workbook in the dialect that openpyxl reads. Only the namespaces differ."""
    converted = io.BytesIO()
    with zipfile.ZipFile(converted, "w") as target:
        for name in archive.namelist():
            content = re.sub(_STRICT_NAMESPACE, _USUAL_NAMESPACE, archive.read(name))
            target.writestr(name, re.sub(_STRICT_ATTRIBUTE, b"", content))
    return converted.getvalue()


def _filled_cells(worksheet: Any) -> dict[Position, Any]:
    """Return the cells that hold something. A formula whose result is an empty text does."""
    worksheet.reset_dimensions()  # or else every row is padded to the last one that is formatted
    filled = {}
    for row in worksheet.rows:
        for cell in row:
            if cell.value is not None or cell.data_type == "str":
                filled[cell.row, cell.column] = cell
    return filled


def _text_of_cell(cell: Any) -> str:
    """Return a cell's value as text. A percentage is written as it is shown, so 0.4 becomes 40%."""
    if type(cell.value) in (int, float) and "%" in _LITERAL_IN_FORMAT.sub("", cell.number_format):
        percent = float(f"{100 * cell.value:.15g}")
        return text_of(percent).removesuffix(".0") + "%"
    return text_of(cell.value)


def _texts_by_position(values: Any, formulas: Any, recalculates_on_opening: bool) -> dict[Position, str]:
    """Return the text of every filled cell, from one sheet that is opened for its values and for its formulas.

    A program that writes a workbook does not work out its formulas. It saves no value for them, as openpyxl does.
    Or it saves 0 for all and asks for them to be worked out on opening, as XlsxWriter does.
    """
    texts = {position: _text_of_cell(cell) for position, cell in _filled_cells(values).items()}
    computed = [position for position, cell in _filled_cells(formulas).items() if cell.data_type == "f"]
    all_zero = all(texts.get(position, "0") == "0" for position in computed)
    are_placeholders = recalculates_on_opening and len(computed) > 1 and all_zero
    for position in computed:
        if are_placeholders or position not in texts:
            texts[position] = UNSAVED_FORMULA
    return texts


def _as_rows(texts: dict[Position, str]) -> list[TextRow]:
    """Return the rows that are not empty. Empty columns stay, so that columns keep their numbers."""
    filled = [position for position, text in texts.items() if text]
    rows = sorted({row for row, _ in filled})
    columns = sorted({column for _, column in filled})
    if columns and columns[-1] < _WIDE_SHEET:
        columns = list(range(1, columns[-1] + 1))
    return [TextRow(row, [texts.get((row, column), "") for column in columns]) for row in rows]
