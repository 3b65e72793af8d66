"""One sheet of an xlsx workbook as rows of text, at the cost of its data."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.common.formatting import listed
from experiments.io.spreadsheets.cells import UNSAVED, is_value
from experiments.io.spreadsheets.questions import Unanswered
from meanfield import InputError
from meanfield.errors import choose

Row = tuple[int, list[str]]  # its number in the file, and its cells
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # the parts of a number format that are only text or padding
_STRICT = rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/"


def text_of(value: Any) -> str:
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()
    doubtful = isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", str(value))  # it could pass for thousands
    return f"{value:.17e}" if doubtful else str(value).strip()


def _transitional(raw: bytes, path: Path) -> tuple[bytes, bool]:
    """The workbook in the dialect that openpyxl reads, and whether it asks to be worked out on opening."""
    with zipfile.ZipFile(io.BytesIO(raw)) as source:
        names = source.namelist()
        if "mimetype" in names or "xl/workbook.bin" in names:
            kind = "an OpenDocument file" if "mimetype" in names else "a binary (xlsb) workbook"
            raise InputError(f"{path} is {kind}. Save it as xlsx or CSV.")
        head = source.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
        if re.search(_STRICT, head):  # Strict Open XML differs only in the names of its namespaces
            with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
                for name in names:
                    content = re.sub(_STRICT, rb"http://schemas.openxmlformats.org/\1/2006/", source.read(name))
                    target.writestr(name, re.sub(rb' (conformance|dateCompatibility)="\w*"', b"", content))
            raw = copy.getvalue()
    return raw, bool(re.search(rb'fullCalcOnLoad="(1|true)"', head))


def _cells(page: Any) -> dict[tuple[int, int], Any]:
    page.reset_dimensions()  # or else every row is padded to the last one that is formatted
    return {
        (cell.row, cell.column): cell
        for row in page.rows
        for cell in row
        if cell.value is not None or cell.data_type == "str"
    }


def _text_of_cell(cell: Any) -> str:
    """A cell's value as text. A percentage is written as it is shown, so 0.4 becomes 40%."""
    if type(cell.value) in (int, float) and "%" in _LITERAL.sub("", cell.number_format):
        return text_of(float(f"{100 * cell.value:.15g}")).removesuffix(".0") + "%"
    return text_of(cell.value)


def _rows(page: Any, written: Any, stale: bool) -> list[Row]:
    saved, texts = _cells(page), {}
    for place, cell in saved.items():
        texts[place] = _text_of_cell(cell)
    formulas = [place for place, cell in _cells(written).items() if cell.data_type == "f"]
    zeros = stale and len(formulas) > 1 and all(texts.get(place, "0") == "0" for place in formulas)  # mere placeholders
    texts |= {place: UNSAVED for place in formulas if zeros or place not in saved}
    columns = sorted({column for (_, column), text in texts.items() if text})
    columns = list(range(1, columns[-1] + 1)) if columns and columns[-1] < 1000 else columns
    numbers = sorted({row for (row, _), text in texts.items() if text})
    return [(row, [texts.get((row, column), "") for column in columns]) for row in numbers]


def read_sheet(raw: bytes, path: Path, sheet: str | None) -> tuple[list[Row], list[str]]:
    """The rows of the named sheet, or of the only visible one with data; and notes on that choice."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions, which are not read
            raw, stale = _transitional(raw, path)
            book, written = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only) for only in (True, False)
            )
            hidden = [page.title for page in book.worksheets if page.sheet_state != "visible"]
            titles = [page.title for page in book.worksheets]
            wanted = titles if sheet is None else [choose("sheet", sheet, titles)]
            pages = {title: _rows(book[title], written[title], stale) for title in wanted}
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, OSError, SyntaxError):
        pages = {}
    if not pages:
        raise InputError(f"{path} is not a workbook that can be read. Save it as xlsx or CSV.")
    values = {title: sum(any(map(is_value, texts)) for _, texts in rows) for title, rows in pages.items()}
    filled = [title for title, count in values.items() if count > 2]
    shown = [title for title in pages if title not in hidden and values[title]]
    chosen = [title for title in filled if title in shown] or [max(shown or pages, key=values.__getitem__)]
    if sheet is None and filled and (chosen[0] in hidden or chosen[0] not in filled):
        raise Unanswered(
            f"{path} has most of its data on the hidden sheet {listed(filled)}. Choose one with --sheet.",
            ["--sheet", chosen[0]],
        )
    if len(chosen) > 1:
        raise Unanswered(
            f"{path} has data on the sheets {listed(chosen)}. Choose one with --sheet.", ["--sheet", chosen[0]]
        )
    others = [title for title in filled if title != chosen[0]]
    return pages[chosen[0]], [
        f"Read the sheet {chosen[0]}, and left out the hidden {listed(others)}."
    ] if others else []
