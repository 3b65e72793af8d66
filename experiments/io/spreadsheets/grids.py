"""A file or a data frame as a grid of text, whatever its format and separator."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from experiments.io.spreadsheets.cells import FORMULA_ERROR, TOO_NARROW
from experiments.io.spreadsheets.separators import find_separator, split_lines
from experiments.io.spreadsheets.text_rows import TextRow
from experiments.io.spreadsheets.workbooks import read_worksheet, text_of
from meanfield import InputError
from meanfield.scenario.text_files import decode_with_doubt, read_bytes

_ZIP_SIGNATURE = b"PK\x03\x04"  # an xlsx workbook is a zip archive
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"

# A comment starts with #, // or %. But a row of data also starts with # if its first cell is a spreadsheet's error.
_ERROR_CELL = rf'{FORMULA_ERROR}|{TOO_NARROW}"?[,;\t]"?[-\d#]'
_COMMENT_SIGN = r"#(?!N/A|DIV/0|VALUE|REF|NUM|NAME)|//|%"
_COMMENT_MARK = re.compile(rf'\s*"?(?!{_ERROR_CELL})({_COMMENT_SIGN})+\s*')

_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?', re.IGNORECASE)  # Excel's first line, as in sep=;
_ONE_QUOTED_CELL = re.compile(r'"([^"]|"")*"')
_HASH_LABEL = re.compile(r'"?#\w+"?[,;\t ]')
_TWO_NUMBERS = re.compile(r"\d\W+\d")


class Grid(NamedTuple):
    """The content of a file, before its headings are found."""

    rows: list[TextRow]
    comments: list[TextRow]  # without their marks
    separator: str  # empty for a workbook or a data frame
    marked_comments: Sequence[TextRow] = ()  # the comments as they stand, since a label may start with a mark
    notes: Sequence[str] = ()
    encoding_doubt: str = ""


def read_grid(path: Path, sheet: str | None, encoding: str | None = None) -> Grid:
    """Read a workbook or a text file. Its first bytes tell which it is, and its name does not matter."""
    raw = read_bytes(path)
    if raw.startswith(_ZIP_SIGNATURE):
        return _workbook_grid(raw, path, sheet)
    if raw.startswith(_OLD_OFFICE_SIGNATURE):
        raise InputError(f"{path} is an old Excel file, or one with a password. Save it as xlsx or CSV.")
    text, doubt = decode_with_doubt(raw, path, encoding)
    try:
        return _text_grid(text.split("\n"))._replace(encoding_doubt=doubt)
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as a table: {error}. Look for a quote that is never closed.") from None


def _text_grid(lines: list[str]) -> Grid:
    """Split the lines of a text file into comments and rows. Each keeps the number of its line."""
    declared = _DECLARED_SEPARATOR.fullmatch(lines[0])
    if declared:
        lines = ["", *lines[1:]]
    lines = _without_quotes_around_lines(lines)
    marks = _comment_marks(lines)
    data_lines = ["" if mark else line for line, mark in zip(lines, marks, strict=True)]
    if declared:
        separator = declared[1]
    else:
        with_digits = [line for line in data_lines if re.search(r"\d", line)]
        separator = find_separator(with_digits or lines)

    def as_row(number: int, line: str) -> TextRow:
        return TextRow(number, split_lines([line], separator)[0].texts)

    comments = []
    marked_comments = []
    for number, (line, mark) in enumerate(zip(lines, marks, strict=True), 1):
        if mark:
            comments.append(as_row(number, line[mark.end() :]))
            marked_comments.append(as_row(number, line))
    return Grid(split_lines(data_lines, separator), comments, separator, marked_comments)


def _without_quotes_around_lines(lines: list[str]) -> list[str]:
    """Undo the work of a spreadsheet that took every line for one cell, and so saved 0,30,4 as "0,30,4"."""
    if all(_ONE_QUOTED_CELL.fullmatch(line) for line in lines if line):
        return [line[1:-1].replace('""', '"') for line in lines]
    return lines


def _comment_marks(lines: list[str]) -> list[re.Match | None]:
    """Return the mark that starts each comment, and None for any other line.

    If most lines look like `#1,30,4`, then the # belongs to a label, as in pond #1, and those lines are data.
    """
    marks = [_COMMENT_MARK.match(line) for line in lines]
    has_label = [bool(_HASH_LABEL.match(line) and _TWO_NUMBERS.search(line)) for line in lines]
    if 2 * sum(has_label) <= len(lines):
        return marks
    return [None if labelled else mark for labelled, mark in zip(has_label, marks, strict=True)]


def _workbook_grid(raw: bytes, path: Path, sheet: str | None) -> Grid:
    """Split a sheet of a workbook into comments and rows."""
    all_rows, notes = read_worksheet(raw, path, sheet)
    rows = []
    comments = []
    marked_comments = []
    for row in all_rows:
        first, *rest = row.texts
        if mark := _COMMENT_MARK.match(first):
            comments.append(TextRow(row.number, [first[mark.end() :], *rest]))
            marked_comments.append(row)
        else:
            rows.append(row)
    return Grid(rows, comments, "", marked_comments, notes)


def frame_grid(data: Any) -> Grid:
    """Return the grid of a data frame, or of a mapping of columns. An index with a name, or of dates, is a column."""
    try:
        frame = pd.DataFrame(data)
    except (ValueError, TypeError) as error:
        raise InputError(f"The table is not allowed: give columns of equal length, by name. ({error})") from None
    if frame.index.name or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index()
    records = [list(frame.columns), *frame.astype(object).itertuples(index=False)]
    rows = [TextRow(number, [text_of(value) for value in record]) for number, record in enumerate(records, 1)]
    return Grid(rows, comments=[], separator="")
