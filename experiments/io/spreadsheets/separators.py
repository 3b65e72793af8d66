"""Splitting lines of text into cells, and finding the separator that does so best."""

import csv
import re
from collections import Counter

from experiments.io.spreadsheets.cells import is_missing, is_value
from experiments.io.spreadsheets.text_rows import TextRow

_CELL_BETWEEN_SPACES = re.compile(
    r"""
      "(?P<quoted>[^"]*)"
    | (?P<plain>
        [^ \t]+
        (?: [ \t]+[(\[][^)\]]*[)\]]  # a unit belongs to the word before it: time (days)
          | [ ]\d\d?:\d\d\S*         # and so does a time of day: 2020-05-01 14:30
        )?
      )
    """,
    re.VERBOSE,
)
_RARE_SEPARATORS = ("\t", ";", "|")
_GOOD_ENOUGH = 0.3  # a rare separator wins with this share of the best score
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 100_000  # these are enough to tell the separator
_FEWEST_SAMPLE_LINES = 5
_TITLE_LINES = 4  # so many lines may go unsplit, beyond half of them


def split_lines(lines: list[str], separator: str) -> list[TextRow]:
    """Split lines into rows. A space as the separator stands for any run of spaces and tabs."""
    if separator == " ":
        return [TextRow(number, _split_at_spaces(line)) for number, line in enumerate(lines, 1)]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows = []
    number = 1
    for texts in reader:
        if any(_has_swallowed_rows(text, separator) for text in texts):
            raise csv.Error(f"a quote in row {number} swallows the rows after it")
        rows.append(TextRow(number, [text.strip() for text in texts]))
        number = reader.line_num + 1  # a quoted cell may span lines
    return rows


def _split_at_spaces(line: str) -> list[str]:
    return [quoted or plain for quoted, plain in _CELL_BETWEEN_SPACES.findall(line)]


def _has_swallowed_rows(text: str, separator: str) -> bool:
    """Return whether a cell holds whole rows of data, as it does after a quote that is never closed."""
    return text.count("\n") > 1 and len(re.findall(rf"\d{re.escape(separator)}", text)) > 1


def find_separator(lines: list[str]) -> str:
    """Return the separator that splits most lines, and into the cleanest values."""
    sample = [line for line in lines[-_SAMPLE_LINES:] if line.strip()]
    while len(sample) > _FEWEST_SAMPLE_LINES and sum(map(len, sample)) > _SAMPLE_CHARACTERS:
        sample = sample[len(sample) // 2 :]
    scores = {separator: _score(sample, separator) for separator in (*_RARE_SEPARATORS, ",", " ")}
    best_score = max(scores.values())

    # Commas and spaces also occur inside numbers and words, so any rarer separator that works comes first.
    rare = max(_RARE_SEPARATORS, key=lambda separator: scores[separator])
    if best_score > 0 and scores[rare] >= _GOOD_ENOUGH * best_score:
        return rare
    return " " if scores[" "] > scores[","] else ","


def _score(lines: list[str], separator: str) -> float:
    """Return the share of values among the cells of a line, summed over the lines. An unusual width counts half."""
    try:
        rows = [row.texts for row in split_lines(lines, separator)]
    except csv.Error:
        rows = [line.split(separator) for line in lines]
    split = [texts for texts in rows if len(texts) > 1]
    if not split or 2 * len(split) < len(rows) - _TITLE_LINES:
        return 0.0
    usual_width = Counter(map(len, split)).most_common(1)[0][0]
    scores = []
    for texts in split:
        filled = sum(not is_missing(text) for text in texts)
        share_of_values = sum(map(is_value, texts)) / max(filled, 1)
        scores.append(share_of_values if len(texts) == usual_width else share_of_values / 2)
    return sum(scores)
