"""A row of a file, as the texts of its cells."""

from typing import NamedTuple


class TextRow(NamedTuple):
    number: int  # in the file, counted from 1
    texts: list[str]


def filled_width(texts: list[str]) -> int:
    """Return the width of a row up to the last cell with something in it."""
    for place in reversed(range(len(texts))):
        if texts[place]:
            return place + 1
    return 0


def count_filled(texts: list[str]) -> int:
    """Return how many cells of a row are not empty."""
    return len(texts) - texts.count("")


def text_at(texts: list[str], place: int) -> str:
    """Return the text of a cell. Past the end of a short row it is empty."""
    return texts[place] if place < len(texts) else ""
