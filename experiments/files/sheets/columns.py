"""Which column of a table holds which key. What the user says comes first, then the headings; doubts are asked."""

import re
from typing import Any

from experiments.files.sheets import vocabulary
from experiments.files.sheets.source import Source
from experiments.tables import cells
from experiments.tables.groups import some
from experiments.tables.headings import Column
from experiments.tables.keyed import exact_key, near_key
from experiments.tables.questions import PLACEHOLDER
from experiments.tables.reader import Table
from experiments.words import listed
from meanfield import InputError
from meanfield.model.declared import KEYS

_PLANE = {"x", "y"}
_GLOBE = {"longitude", "latitude"}
_MEANINGS = {"name": "what links call a patch", "patch": "where an action is taken", "area": "patch size"}


def assign_columns(table: Table, source: Source) -> None:
    """Fill in `table.used`, or raise one question that covers every doubt."""
    found = _Assignment(table, source)
    found.take_given()
    found.take_keys()
    found.take_other_spellings()
    if source.key == "patches":
        found.take_names()
        found.doubt_letters()
        found.doubt_areas_and_positions()
        found.doubt_identifiers()
    elif source.key == "actions":
        found.doubt_patch_of_actions()
    found.doubt_slips()
    found.require()
    if len(found.doubts) == 1:
        raise source.question(f"{table.name}: {found.doubts[0]}", found.answers)
    if found.doubts:
        lines = "".join(f"\n  - {doubt}" for doubt in found.doubts)
        raise source.question(f"{table.name} leaves {len(found.doubts)} things open:{lines}", found.answers)


def _is_unique(column: Column) -> bool:
    return len(column.distinct) == sum(not cells.is_missing(text) for text in column.texts)


def _has_words(column: Column) -> bool:
    return not all(map(cells.is_value, column.distinct))


def _has_whole_numbers(column: Column) -> bool:
    return any(re.fullmatch(r"\d+(\.0)?", text) for text in column.distinct) and not any(
        re.fullmatch(r"-?\d*[.,]\d*[1-9].*", text) for text in column.distinct
    )


def _counts_rows(column: Column) -> bool:
    """Whether a column only numbers the rows from 1, or is the index that pandas writes."""
    starts = (1,) if column.headings and not column.name.startswith("Unnamed") else (0, 1)
    return any(column.texts == [str(first + row) for row in range(len(column.texts))] for first in starts)


class _Assignment:
    """The columns that are still `spare`, the `doubts` so far, and their likeliest `answers`."""

    def __init__(self, table: Table, source: Source) -> None:
        self.table = table
        self.source = source
        self.keys = KEYS[source.key].columns
        self.used = table.used
        self.spare = list(table.columns)
        self.doubts: list[str] = []
        self.answers: dict[str, Any] = {}

    def _take(self, key: str, column: Column) -> None:
        self.used[key] = column
        self.spare.remove(column)

    def _ignore(self, *columns: Column) -> None:
        """Offer to leave these columns out."""
        ignored = self.answers.get("ignore") or self.source.option("ignore") or []
        self.answers["ignore"] = [*ignored, *map(self.table.handle, columns)]
        self.spare = [column for column in self.spare if column not in columns]

    def _doubt(self, column: Column, key: str, likely: bool) -> None:
        """Ask whether a column holds a key, and offer the answer that is `likely`."""
        handle = self.table.handle(column)
        meaning = _MEANINGS.get(key, self.keys[key].meaning)
        self.doubts.append(
            f"The column {column.name} might hold {key} ({meaning}), or something else. "
            f'Give {key} = "{handle}" to use it, or ignore = ["{handle}"] to leave it out.'
        )
        if likely and key not in self.used:
            self.answers[key] = handle
            self._take(key, column)
        else:
            self._ignore(column)

    def _settle(self, key: str, found: list[Column]) -> None:
        """Give a key to its one column, or ask which of several it is."""
        if len(found) > 1:
            choices = listed((f'{key} = "{self.table.handle(column)}"' for column in found), "or")
            self.doubts.append(f"It has {'two' if len(found) == 2 else 'several'} columns for {key}. Give {choices}.")
            self.answers[key] = self.table.handle(found[0])
            self.spare = [column for column in self.spare if column not in found[1:]]
        self._take(key, found[0])

    def take_given(self) -> None:
        """Follow the user's own words."""
        ignored = [("ignore", heading) for heading in self.source.option("ignore") or ()]
        for key, heading in [*self.source.columns.items(), *ignored]:
            column = self.table.find(key, heading, said=f'{key} = "{heading}"')
            if column not in self.spare:
                raise InputError(f"The column {column.name} of {self.table.name} is named twice. Give it one meaning.")
            self.spare.remove(column)
            if key != "ignore":
                self.used[key] = column

    def _key_of(self, column: Column) -> str | None:
        """The key that a heading spells. Among patches, a single letter must be in the key's own case."""
        key = exact_key(column, {*self.keys, *KEYS} - {"distances"})
        if self.source.key != "patches" or key is None:
            return key
        if key in _PLANE and vocabulary.meaning("patches", column.name) in _GLOBE:
            return None  # as in "x (longitude)"
        if len(key) > 1 or key in column.bare:
            return key
        letters = {text for other in self.table.columns for text in other.bare}
        return key if key in _PLANE and {"X", "Y"} <= letters and not _PLANE & letters else None

    def take_keys(self) -> None:
        """Take the columns whose headings are keys."""
        self._take_all({column: self._key_of(column) for column in self.spare})

    def take_other_spellings(self) -> None:
        """Take headings such as Area_km2 and easting, for the keys that have no column yet."""
        placed_by = _PLANE if _PLANE & self.used.keys() else _GLOBE if _GLOBE & self.used.keys() else None
        meanings = {column: vocabulary.meaning(self.source.key, column.name) for column in self.spare}
        unwanted = (_PLANE | _GLOBE) - placed_by if placed_by else set()
        self._take_all(
            {column: key for column, key in meanings.items() if key not in unwanted and len(column.name) > 1}
        )
        plane = [self.used[key] for key in sorted(_PLANE & self.used.keys())]
        globe = [self.used[key] for key in sorted(_GLOBE & self.used.keys())]
        given = self.source.columns.keys()
        if not (plane and globe):
            return
        if bool(given & _PLANE) != bool(given & _GLOBE):  # the user has chosen one kind
            for key in _GLOBE if given & _PLANE else _PLANE:
                self.used.pop(key, None)
            return
        self.doubts.append(
            f"It has two kinds of position: {listed(column.name for column in plane)} on a plane, and "
            f"{listed(column.name for column in globe)} in degrees. Leave one kind out with ignore."
        )
        self._ignore(*globe)

    def _take_all(self, keys: dict[Column, str | None]) -> None:
        for key in dict.fromkeys(keys.values()):
            if key is not None and key not in self.used:
                self._settle(key, [column for column in keys if keys[column] == key])

    def take_names(self) -> None:
        """Take the names from the column of identifiers, or else from the only column of words."""
        if "name" in self.used:
            return
        unique = [column for column in self.spare if _is_unique(column)]
        identifiers = [column for column in unique if vocabulary.is_identifier(column.name)]
        words = [column for column in unique if _has_words(column) and not vocabulary.possible_meaning(column.name)]
        if identifiers:
            telling = [column for column in identifiers if not _counts_rows(column)]
            self._settle("name", telling or identifiers[:1])
        elif words:
            whole = [column for column in words if len(column.distinct) == len(column.texts)]
            self._settle("name", whole or words[:1])

    def doubt_identifiers(self) -> None:
        """Ask about numbers that links might refer to, since they would be taken for the numbers of rows."""
        if "name" in self.source.columns or "name" in self.answers:
            return
        for column in list(self.spare):
            if _counts_rows(column):
                continue
            identifier = vocabulary.is_identifier(column.name)
            numbered = _is_unique(column) and _has_whole_numbers(column)
            leads = column is self.table.columns[0] and not self._key_of(column)
            if numbered and (identifier or leads or column.name.lower().endswith("id")):
                self._doubt(column, "name", likely=True)
            elif identifier and "name" not in self.used:
                repeated = next(text for text in column.distinct if column.texts.count(text) > 1)
                self.doubts.append(
                    f"The column {column.name} looks like the patches' names, but '{repeated}' is in it more than "
                    f'once. Correct that, or give ignore = ["{self.table.handle(column)}"] to leave it out.'
                )
                self._ignore(column)

    def doubt_letters(self) -> None:
        """Ask about a single letter in the wrong case: S may be the death rate s, or connectivity."""
        for column in list(self.spare):
            key = exact_key(column, [key for key in self.keys if len(key) == 1])
            if key and key not in self.used and not self._has_rival_position(key) and not _counts_rows(column):
                self._doubt(column, key, likely=key in ("K", *_PLANE))

    def _has_rival_position(self, key: str) -> bool:
        other_kind = _GLOBE if key in _PLANE else _PLANE if key in _GLOBE else set()
        return bool(other_kind & self.used.keys())

    def doubt_areas_and_positions(self) -> None:
        """Ask about a column that might hold an area or a position, unless another column gives that."""
        for column in list(self.spare):
            key = vocabulary.possible_meaning(column.name)
            if column.name == "N" and any(other.name == "E" for other in self.table.columns):
                key = "y"
            if key == "area" and not column.holds_values:
                continue
            if key and key not in self.used and not self._has_rival_position(key) and not _counts_rows(column):
                self._doubt(column, key, likely=column.holds_values)

    def doubt_patch_of_actions(self) -> None:
        """Ask about identifiers, since an action with no patch is taken in every patch."""
        for column in list(self.spare):
            if "patch" not in self.used and vocabulary.is_identifier(column.name):
                self._doubt(column, "patch", likely=not _counts_rows(column))

    def doubt_slips(self) -> None:
        """Ask about a heading that is nearly a key. One with an index, such as prey.12, is a series of its own."""
        for column in list(self.spare):
            if re.search(r"[.\[]\d+\]?$", column.name) or exact_key(column, self.keys):
                continue
            key = near_key(column, self.keys.keys() - _GLOBE - self.used.keys())  # altitude is no slip for latitude
            if key:
                self._doubt(column, key, likely=True)

    def require(self) -> None:
        """Ask for the keys that no table of this kind can do without."""
        required = [key for key in KEYS[self.source.key].required if key not in self.used]
        if self.source.option("normalise") and not any(column.holds_values for column in self.spare):
            required = [key for key in required if key != "share"]  # bare pairs, which all count the same
        choices = f" Its columns are {some(column.name for column in self.table.columns)}."
        numbers = [column for column in self.spare if column.holds_values and not _counts_rows(column)]
        if required == ["share"] and not numbers:
            self.doubts.append('No column gives the shares. Add one, or give normalise = "each" for equal shares.')
            self.answers["normalise"] = "each"
            return
        for key in required:
            self.doubts.append(f"No heading says which column holds {key}.{choices}")
            plausible = len(required) == len(numbers) == 1 and not numbers[0].is_foreign
            self.answers[key] = self.table.handle(numbers[0]) if plausible else PLACEHOLDER
        if not self.used and not self.doubts:
            self.doubts.append(f"No heading is a key of a {KEYS[self.source.key].noun}, such as r or K.{choices}")
            self.answers["r" if self.source.key == "draws" else "name"] = PLACEHOLDER
