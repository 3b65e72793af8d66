"""The names of the patches, and which patch a link, a distance or an action refers to."""

import re
import unicodedata
from collections.abc import Iterable
from typing import TypeAlias

from meanfield.scenario.rows import POSITION, Row

Patches: TypeAlias = int | tuple[Row, ...]  # the value of the key `patches`: how many, or a row for each

_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?")
_MOST_SHOWN = 8  # names in a message


def names_of(patches: Patches) -> tuple[str, ...]:
    """Return every patch's name. A patch without one goes by its number."""
    if isinstance(patches, int):
        return tuple(map(str, range(1, patches + 1)))
    names: dict[str, Row] = {}
    for number, row in enumerate(patches, 1):
        name = row.get("name", str(number))
        if name in names:
            raise row.error(f"the name '{name}' is already that of another patch ({names[name].origin}). Rename one.")
        names[name] = row
    return tuple(names)


def has_numeric_names(patches: Patches) -> bool:
    """Return whether any patch was given a number as its name."""
    return not isinstance(patches, int) and any(_NUMBER.fullmatch(row.get("name", "")) for row in patches)


def numbered_labels(prefix: str, count: int, first: int = 1) -> list[str]:
    """Return numbered labels, such as V1, V2 and V3."""
    return [f"{prefix}{number}" for number in range(first, first + count)]


def unnamed_labels(count: int) -> list[list[str]]:
    """Return the ways in which attofox, R and pandas label the rows of a matrix that has no names."""
    return [
        numbered_labels(POSITION, count),
        numbered_labels("V", count),
        numbered_labels("X", count),
        numbered_labels("", count, first=0),
    ]


def _normalised(name: str) -> str:
    """Remove what software changes in a name: letter case, kinds of space and accent, and a .0 after a number."""
    if _NUMBER.fullmatch(name):
        return name.removesuffix(".0")
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Directory:
    """Finds a patch by its name. If no name is a number, it also finds one by its number from 1."""

    def __init__(self, patches: Patches) -> None:
        self.names = names_of(patches)
        self._by_name_only = has_numeric_names(patches)
        self._places = {name: place for place, name in enumerate(self.names)}
        self._advice = ""  # it ends the message about a name that is not found
        self._places_if_normalised: dict[str, list[int]] = {}
        for place, name in enumerate(self.names):
            self._places_if_normalised.setdefault(_normalised(name), []).append(place)

    def named(self, name: str) -> int | None:
        """Return the index of the patch with this name, in any letter case that leaves no doubt."""
        if name in self._places:
            return self._places[name]
        alike = self._places_if_normalised.get(_normalised(name), [])
        return alike[0] if len(alike) == 1 else None

    def numbered(self, text: str) -> int | None:
        """Return the index of the patch with this number from 1."""
        text = _normalised(text)
        if text.isdecimal() and 0 < int(text) <= len(self.names):
            return int(text) - 1
        return None

    def find(self, row: Row, column: str) -> int:
        """Return the index of the patch that a row refers to in one of its columns."""
        text = str(row[column])
        found = self.named(text)
        if found is None and not self._by_name_only:
            found = self.numbered(text)
        if found is None:
            raise row.error(self._not_a_patch(column, row[column]))
        return found

    def _not_a_patch(self, column: str, given: str | int) -> str:
        """Return the message about a reference that finds no patch."""
        problem = f"{column} = {given!r} is not a patch. The patches are {', '.join(self.names[:_MOST_SHOWN])}"
        if len(self.names) > _MOST_SHOWN:
            problem += f" and {len(self.names) - _MOST_SHOWN:,} more"
        if self._by_name_only and _NUMBER.fullmatch(str(given)):
            problem += ". Where any name is a number, a patch goes by its name only, and not by its row"
        return f"{problem}.{self._advice}"

    def add_matrix(self, rows: Iterable[Row], column: str) -> None:
        """Let the labels of a matrix that has no names stand for the patches in their order.

        `rows` holds one row for each label of the matrix, with that label in `column`.
        """
        labels = {str(row[column]): row for row in rows}
        if all(self.named(label) is not None for label in labels):
            return
        ordered = next((way for way in unnamed_labels(len(labels)) if labels.keys() == set(way)), None)
        if ordered is None:
            self._advice = ' If this matrix is in the order of the patches, add match = "position" beside its file.'
            return
        first = labels[ordered[0]]
        if len(ordered) != len(self.names):
            raise first.error(
                f"the matrix has {len(ordered):,} rows and no names of patches, but patches = {len(self.names):,}. "
                "Give it a row and a column for each patch, or label them with the patches' names."
            )
        if ordered[0] == "X1" and self._is_shuffled_count():  # R also puts an X before a name that is a number
            raise first.error(
                "X1 could be the first patch, or the patch whose name is 1. Say which beside the file's name, as in "
                '{file = "matrix.csv", match = "name"} or {file = "matrix.csv", match = "position"}.'
            )
        self._places |= {label: place for place, label in enumerate(ordered)}

    def _is_shuffled_count(self) -> bool:
        """Return whether the names are the numbers from 1, but in another order."""
        in_order = numbered_labels("", len(self.names))
        return set(self.names) == set(in_order) and list(self.names) != in_order
