"""A file as a grid of text, whatever its format and separator."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from experiments.io.spreadsheets.cells import ERROR, is_missing, is_value
from experiments.io.spreadsheets.workbooks import Row, read_sheet, text_of
from meanfield import InputError
from meanfield.scenario.text_files import decoded, read_bytes

_WORD = re.compile(r'"([^"]*)"|([^ \t]+(?:[ \t]+[(\[][^)\]]*[)\]]| \d\d?:\d\d\S*)?)')  # with any unit or time of day
_COMMENT = re.compile(rf'\s*"?(?!{ERROR}|#{{3,}}"?[,;\t]"?[-\d#])(#(?!N/A|DIV/0|VALUE|REF|NUM|NAME)|//|%)+\s*')
_SAMPLE = 100_000  # characters that are enough to tell the separator


class Grid(NamedTuple):
    rows: list[Row]
    comments: list[Row]  # without their marks
    separator: str  # empty for a workbook or a data frame
    marked: Sequence[Row] = ()  # the comments as they stand, since a label may start with a mark
    notes: Sequence[str] = ()
    doubt: str = ""  # about its letters


def read_grid(path: Path, sheet: str | None, encoding: str | None = None) -> Grid:
    raw = read_bytes(path)
    if raw.startswith(b"PK\x03\x04"):
        return _workbook(raw, path, sheet)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old Excel file, or one with a password. Save it as xlsx or CSV.")
    text, doubt = decoded(raw, path, encoding)
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE):
        lines[0] = ""
    if all(re.fullmatch(r'"([^"]|"")*"|', line) for line in lines):  # a spreadsheet took each line for one cell
        lines = [line[1:-1].replace('""', '"') for line in lines]
    marks = [_COMMENT.match(line) for line in lines]
    if 2 * sum(
        map(bool, numbered := [re.match(r'"?#\w+"?[,;\t ]', line) and re.search(r"\d\W+\d", line) for line in lines])
    ) > len(lines):
        marks = [None if label else mark for label, mark in zip(numbered, marks, strict=True)]  # as in pond #1
    data = ["" if mark else line for line, mark in zip(lines, marks, strict=True)]
    separator = declared[1] if declared else _separator([line for line in data if re.search(r"\d", line)] or lines)
    try:
        comments = [
            (number, _split([line[mark.end() :]], separator)[0][1])
            for number, (line, mark) in enumerate(zip(lines, marks, strict=True), 1)
            if mark
        ]
        marked = [(number, _split([lines[number - 1]], separator)[0][1]) for number, _ in comments]
        return Grid(_split(data, separator), comments, separator, marked, (), doubt)
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as a table: {error}. Look for a quote that is never closed.") from None


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        return [(n, [quoted or bare for quoted, bare in _WORD.findall(line)]) for n, line in enumerate(lines, 1)]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, first = [], 1
    for cells in reader:
        if any(cell.count("\n") > 1 and len(re.findall(rf"\d{re.escape(separator)}", cell)) > 1 for cell in cells):
            raise csv.Error(f"a quote in row {first} swallows the rows after it")
        rows.append((first, [cell.strip() for cell in cells]))
        first = reader.line_num + 1
    return rows


def _separator(lines: list[str]) -> str:
    """The separator that splits most lines, and into the cleanest values."""
    sample = [line for line in lines[-200:] if line.strip()]
    while len(sample) > 5 and sum(map(len, sample)) > _SAMPLE:
        sample = sample[len(sample) // 2 :]

    def quality(separator: str) -> float:
        try:
            rows = [cells for _, cells in _split(sample, separator)]
        except csv.Error:
            rows = [line.split(separator) for line in sample]
        split = [cells for cells in rows if len(cells) > 1]
        if not split or 2 * len(split) < len(rows) - 4:
            return 0.0
        width = Counter(map(len, split)).most_common(1)[0][0]
        shares = [sum(map(is_value, cells)) / max(sum(not is_missing(cell) for cell in cells), 1) for cells in split]
        return sum(share * (1 if len(cells) == width else 0.5) for share, cells in zip(shares, split, strict=True))

    scores = {separator: quality(separator) for separator in "\t;|, "}
    # Commas and spaces also occur inside numbers and words, so any rarer separator that works comes first.
    rare = max("\t;|", key=scores.__getitem__)
    if scores[rare] >= 0.3 * max(scores.values()) > 0:
        return rare
    return " " if scores[" "] > scores[","] else ","


def frame_grid(data: Any) -> Grid:
    try:
        frame = pd.DataFrame(data)
    except (ValueError, TypeError) as error:
        raise InputError(f"The table is not allowed: give columns of equal length, by name. ({error})") from None
    if frame.index.name or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index()
    rows = [list(frame.columns), *frame.astype(object).itertuples(index=False)]
    return Grid([(number, [text_of(value) for value in row]) for number, row in enumerate(rows, 1)], [], "")


def _workbook(raw: bytes, path: Path, sheet: str | None) -> Grid:
    page, notes = read_sheet(raw, path, sheet)
    rows, comments, marked = [], [], []
    for number, cells in page:
        if mark := _COMMENT.match(cells[0]):
            comments.append((number, [cells[0][mark.end() :], *cells[1:]]))
            marked.append((number, cells))
        else:
            rows.append((number, cells))
    return Grid(rows, comments, "", marked, notes)
