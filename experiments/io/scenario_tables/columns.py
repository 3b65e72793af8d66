"""Which column of a table holds which key. What the user says comes first, then the headings; doubts are asked."""

import re
from typing import Any

from experiments.common.formatting import listed
from experiments.io.scenario_tables import vocabulary
from experiments.io.scenario_tables.source import Source
from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.groups import short_list
from experiments.io.spreadsheets.headings import Column
from experiments.io.spreadsheets.keyed import exact_key, near_key
from experiments.io.spreadsheets.questions import PLACEHOLDER
from experiments.io.spreadsheets.reader import Table
from experiments.io.spreadsheets.time_columns import has_time_heading
from meanfield import InputError
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.patch_names import numbered_labels

_PLANE = {"x", "y"}
_GLOBE = {"longitude", "latitude"}
_MEANINGS = {"name": "what links call a patch", "patch": "where an action is taken", "area": "patch size"}


def assign_columns(table: Table, source: Source) -> None:
    """Fill in `table.used`, or raise one question that covers every doubt."""
    assignment = Assignment(table, source)
    assignment.take_given()
    assignment.take_keys()
    assignment.take_other_spellings()
    assignment.doubt_two_kinds_of_position()
    assignment.doubt_transformed()
    if source.key == "patches":
        assignment.take_names()
        assignment.doubt_letters()
        assignment.doubt_areas_and_positions()
    assignment.doubt_typos()
    if source.key == "patches":
        assignment.doubt_identifiers()
    assignment.require()
    if source.key == "actions":
        assignment.doubt_patch_of_actions()
    assignment.ask()


def is_unique(column: Column) -> bool:
    """Return whether no text occurs twice in a column, apart from gaps."""
    return len(column.distinct) == sum(not cells.is_missing(text) for text in column.texts)


def has_words(column: Column) -> bool:
    return not all(map(cells.is_value, column.distinct))


def _has_whole_numbers(column: Column) -> bool:
    """Return whether a column has some whole number, and no number with a fraction. It may have words too."""
    whole = r"\d+(\.0)?"  # 12, or 12.0 as pandas writes it
    fractional = r"-?\d*[.,]\d*[1-9].*"  # a digit other than 0 after the decimal mark, as in 0.5 or 1,25
    has_whole = any(re.fullmatch(whole, text) for text in column.distinct)
    return has_whole and not any(re.fullmatch(fractional, text) for text in column.distinct)


def _is_index(column: Column) -> bool:
    """Return whether a column is the counter that R or pandas puts first: with no heading, or as X or Unnamed: 0."""
    unnamed = not column.headings or column.name == "X" or column.name.startswith("Unnamed")
    return unnamed and column.place == 1 and counts_rows(column)


def _looks_like_identifier(column: Column) -> bool:
    """Return whether a column of distinct whole numbers is likelier to be an identifier than a measurement."""
    leads = column.place == 1 and not vocabulary.possible_meaning(column.name)
    shuffled_count = set(column.texts) == set(numbered_labels("", len(column.texts)))
    return leads or shuffled_count or vocabulary.hints_at_identifier(column.name)


def counts_rows(column: Column) -> bool:
    """Return whether a column only numbers the rows from 1, or is the index that pandas writes."""
    if column.texts == numbered_labels("", len(column.texts)):
        return True
    is_unnamed = not column.headings or column.name.startswith("Unnamed")
    return is_unnamed and column.texts == numbered_labels("", len(column.texts), first=0)


def _could_be_time(column: Column) -> bool:
    """Return whether a column holds plain numbers under a heading such as "year" or "step"."""
    return has_time_heading(column) and column.holds_values and not column.holds_dates


def _other_kind_of_position(key: str) -> set[str]:
    """Return the keys of a position in degrees for x or y, and the reverse. Any other key gives none."""
    if key in _PLANE:
        return _GLOBE
    return _PLANE if key in _GLOBE else set()


class Assignment:
    """The work of giving keys to columns: those that are still `spare`, the `doubts` and their likeliest `answers`.

    A method `take_...` gives keys to columns that leave no doubt. A method `doubt_...` notes a question.
    """

    def __init__(self, table: Table, source: Source) -> None:
        self.table = table
        self.source = source
        self.keys = KEYS[source.key].columns
        self.used = table.used
        self.unused = list(table.columns)
        self.doubts: list[str] = []
        self.answers: dict[str, Any] = {}

    def ask(self) -> None:
        """Raise one question that covers every doubt, if there are any."""
        name = self.table.name
        if len(self.doubts) == 1:
            raise self.source.question(f"{name}: {self.doubts[0]}", self.answers)
        if self.doubts:
            lines = "".join(f"\n  - {doubt}" for doubt in self.doubts)
            raise self.source.question(f"{name} leaves {len(self.doubts)} things open:{lines}", self.answers)

    def _take(self, key: str, column: Column) -> None:
        self.used[key] = column
        self.unused.remove(column)

    def _ignore(self, *columns: Column) -> None:
        """Offer to leave these columns out."""
        ignored = self.answers.get("ignore") or self.source.option("ignore") or []
        self.answers["ignore"] = ignored + [self.table.option_name(column) for column in columns]
        self.unused = [column for column in self.unused if column not in columns]

    def _doubt(self, column: Column, key: str, likely: bool) -> None:
        """Ask whether a column holds a key, and offer the answer that is `likely`."""
        handle = self.table.option_name(column)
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

    def _ask_which(self, key: str, found: list[Column]) -> None:
        """Ask which of several columns holds a key, and offer the first."""
        choices = listed((f'{key} = "{self.table.option_name(column)}"' for column in found), "or")
        how_many = "two" if len(found) == 2 else "several"
        self.doubts.append(f"It has {how_many} columns for {key}. Give {choices}.")
        self.answers[key] = self.table.option_name(found[0])

    def _is_answered(self, key: str) -> bool:
        """Return whether the user has named the column of a key, or will do so with the answer that is offered."""
        return key in self.source.columns or key in self.answers

    def _settle(self, key: str, found: list[Column]) -> None:
        """Give a key to its one column, or ask which of several it is."""
        if len(found) > 1:
            self._ask_which(key, found)
            self.unused = [column for column in self.unused if column not in found[1:]]
        self._take(key, found[0])

    def take_given(self) -> None:
        """Take the columns that the user names, and drop those that the user ignores."""
        ignored = [("ignore", heading) for heading in self.source.option("ignore") or ()]
        for key, heading in [*self.source.columns.items(), *ignored]:
            column = self.table.find(key, heading, said=f'{key} = "{heading}"')
            if column not in self.unused:
                raise InputError(f"The column {column.name} of {self.table.name} is named twice. Give it one meaning.")
            self.unused.remove(column)
            if key != "ignore":
                self.used[key] = column

    def _key_of(self, column: Column) -> str | None:
        """Return the key that a heading spells. Among patches, a single letter must be in the key's case."""
        key = exact_key(column, {*self.keys, *KEYS} - {"distances"})
        if self.source.key != "patches" or key is None:
            return key
        if key in _PLANE and vocabulary.meaning("patches", column.name) in _GLOBE:
            return None  # as in "x (longitude)"
        if _is_index(column):
            return None
        if len(key) > 1 or key in column.bare_headings:
            return key
        headings = {text for other in self.table.columns for text in other.bare_headings}
        has_only_capital_axes = {"X", "Y"} <= headings and not _PLANE & headings
        return key if key in _PLANE and has_only_capital_axes else None

    def take_keys(self) -> None:
        """Take the columns whose headings are keys."""
        self._take_all({column: self._key_of(column) for column in self.unused})

    def take_other_spellings(self) -> None:
        """Take headings such as Area_km2 and easting, for the keys that have no column yet."""
        has_plane = bool(_PLANE & self.used.keys())
        has_globe = bool(_GLOBE & self.used.keys())
        unwanted: set[str] = set()  # a second kind of position
        if has_plane:
            unwanted = _GLOBE
        elif has_globe:
            unwanted = _PLANE
        meanings = {}
        for column in self.unused:
            key = vocabulary.meaning(self.source.key, column.name)
            if key not in unwanted and len(column.name) > 1:
                meanings[column] = key
        self._take_all(meanings)

    def doubt_two_kinds_of_position(self) -> None:
        """Ask about a table with both x or y and longitude or latitude, unless the user has named one kind."""
        plane = [self.used[key] for key in sorted(_PLANE & self.used.keys())]
        globe = [self.used[key] for key in sorted(_GLOBE & self.used.keys())]
        given = self.source.columns.keys()
        if not (plane and globe):
            return
        if bool(given & _PLANE) != bool(given & _GLOBE):  # the user has chosen one kind
            unwanted = _GLOBE if given & _PLANE else _PLANE
            for key in unwanted:
                self.used.pop(key, None)
            return
        self.doubts.append(
            f"It has two kinds of position: {listed(column.name for column in plane)} on a plane, and "
            f"{listed(column.name for column in globe)} in degrees. Leave one kind out with ignore."
        )
        self._ignore(*globe)

    def _take_all(self, keys: dict[Column, str | None]) -> None:
        """Give each column the key that it seems to hold, unless its values are transformed or that key is taken."""
        keys = {column: key for column, key in keys.items() if not column.is_transformed}
        for key in dict.fromkeys(keys.values()):
            if key is not None and key not in self.used:
                self._settle(key, [column for column in keys if keys[column] == key])

    def doubt_transformed(self) -> None:
        """Ask about a heading such as "K (log)", unless another column holds the plain values."""
        for column in [column for column in self.unused if column.is_transformed]:
            key = exact_key(column, self.keys)
            if self.source.key == "patches":
                key = key or vocabulary.possible_meaning(column.name)
            if key in self.used:
                self.unused.remove(column)
            elif key:
                handle = self.table.option_name(column)
                self.doubts.append(
                    f"The column {column.name} seems to hold transformed values of {key}. Add a column of the plain "
                    f'values, or give {key} = "{handle}" to use these as they are, or ignore = ["{handle}"] to '
                    "leave them out."
                )
                self._ignore(column)

    def take_names(self) -> None:
        """Take the names from the column of identifiers, or else from the only column of words."""
        if "name" in self.used:
            return
        unique = [column for column in self.unused if is_unique(column)]
        identifiers = [column for column in unique if vocabulary.is_identifier(column.name)]
        words = [column for column in unique if has_words(column) and not vocabulary.possible_meaning(column.name)]
        if identifiers:
            telling = [column for column in identifiers if not counts_rows(column)]
            self._settle("name", telling or identifiers[:1])
        elif words:
            whole = [column for column in words if len(column.distinct) == len(column.texts)]
            self._settle("name", whole or words[:1])

    def _could_name_patches(self, column: Column) -> bool:
        """Return whether links might refer to the numbers of a spare column, and then mean other patches."""
        if _is_index(column) or not (is_unique(column) and _has_whole_numbers(column)):
            return False
        if vocabulary.possible_meaning(column.name) or exact_key(column, self.keys):
            return vocabulary.hints_at_identifier(column.name) or column.says(["name"])
        names = self.used.get("name")
        if names and _has_whole_numbers(names):
            return column.texts != names.texts
        return not counts_rows(column)

    def _ask_for_names(self, rivals: list[Column]) -> None:
        """Ask which column names the patches. The likeliest is the first that is no counter of a GIS."""
        names = self.used.get("name")
        likely = [column for column in rivals if _looks_like_identifier(column)]
        candidates = [names, *rivals] if names else rivals
        choices = [f'name = "{self.table.option_name(column)}"' for column in candidates]
        if names is None:
            choices.append("leave out with ignore what names no patch")
        self.doubts.append(
            f"The column {listed((column.name for column in rivals), 'or')} might hold name ({_MEANINGS['name']}), "
            f"or something else. Give {listed(choices, 'or')}."
        )
        if names and (has_words(names) or exact_key(names, ["name"])):
            likely = [names]
        elif names:
            likely.append(names)
        if likely:
            best = min(likely, key=lambda column: (vocabulary.is_gis_counter(column.name), column.place))
            self.answers["name"] = self.table.option_name(best)
        else:
            self._ignore(*rivals)

    def doubt_identifiers(self) -> None:
        """Ask about numbers that links might refer to, and about names that are repeated."""
        if self._is_answered("name"):
            return
        if rivals := list(filter(self._could_name_patches, self.unused)):
            self._ask_for_names(rivals)
        if "name" in self.used or "name" in self.answers:
            return
        for column in list(self.unused):
            if vocabulary.is_identifier(column.name) and not is_unique(column):
                repeated = next(text for text in column.distinct if column.texts.count(text) > 1)
                self.doubts.append(
                    f"The column {column.name} looks like the patches' names, but '{repeated}' is in it more than "
                    f'once. Correct that, or give ignore = ["{self.table.option_name(column)}"] to leave it out.'
                )
                self._ignore(column)

    def doubt_letters(self) -> None:
        """Ask about a single letter in the wrong case: S may be the death rate s, or connectivity."""
        for column in list(self.unused):
            key = exact_key(column, [key for key in self.keys if len(key) == 1])
            if key and key not in self.used and not self._has_rival_position(key) and not _is_index(column):
                self._doubt(column, key, likely=key in ("K", *_PLANE))

    def _has_rival_position(self, key: str) -> bool:
        """Return whether a key is a position, and the table already has a position of the other kind."""
        return bool(_other_kind_of_position(key) & self.used.keys())

    def doubt_areas_and_positions(self) -> None:
        """Ask about a column that might hold an area or a position, even if another seems to give that."""
        for column in sorted(self.unused, key=_is_index):  # R's X comes last, since any other column is likelier
            key = vocabulary.possible_meaning(column.name)
            if column.name == "N" and any(other.name == "E" for other in self.table.columns):
                key = "y"
            if key is None or self._is_answered(key) or self._has_rival_position(key):
                continue
            if _is_index(column) and ("x" in self.used or "y" not in self.used):
                continue
            has_numbers = column.holds_values or any(text[0].isdigit() for text in column.distinct)  # as in "0.5 ha"
            if key not in self.used and (has_numbers or key != "area"):
                self._doubt(column, key, likely=has_numbers)
            elif key in self.used and has_numbers and not vocabulary.is_identifier(column.name):
                self._ask_which(key, sorted([self.used[key], column], key=_has_whole_numbers))  # codes come last

    def doubt_patch_of_actions(self) -> None:
        """Ask about any column that might name patches, since an action with no patch is taken in every patch."""
        if "patch" in self.used:
            return
        places_first = sorted(self.unused, key=lambda column: not any(map(vocabulary.is_place, column.words)))
        for column in places_first:
            if _is_index(column) or self.table.option_name(column) in self.answers.values():
                continue
            identifier = vocabulary.is_identifier(column.name)
            if has_words(column):
                self._doubt(column, "patch", likely=not vocabulary.is_remark(column.name))
            elif identifier or _has_whole_numbers(column):
                self._doubt(column, "patch", likely=identifier and not counts_rows(column))

    def doubt_typos(self) -> None:
        """Ask about a heading that is nearly a key. One with an index, such as prey.12, is a time series."""
        for column in list(self.unused):
            if re.search(r"[.\[]\d+\]?$", column.name) or exact_key(column, self.keys):
                continue
            key = near_key(column, self.keys.keys() - _GLOBE - self.used.keys())  # altitude is no typo for latitude
            if key:
                self._doubt(column, key, likely=True)

    def require(self) -> None:
        """Ask for the keys that no table of this kind can do without."""
        required = [key for key in KEYS[self.source.key].required if key not in self.used]
        if self.source.option("normalise") and not any(column.holds_values for column in self.unused):
            required = [key for key in required if key != "share"]  # bare pairs, which all count the same
        choices = f" Its columns are {short_list(column.name for column in self.table.columns)}."
        numbers = [column for column in self.unused if column.holds_values and not counts_rows(column)]
        if required == ["share"] and not numbers:
            self.doubts.append('No column gives the shares. Add one, or give normalise = "each" for equal shares.')
            self.answers["normalise"] = "each"
            return
        for key in required:
            self.doubts.append(f"No heading says which column holds {key}.{choices}")
            if key == "share":
                numbers = list(filter(vocabulary.could_be_share, numbers))
            else:
                numbers = [column for column in numbers if not column.measures_something_else]
            offered = numbers if len(required) == 1 else []
            if key == "time":
                offered = [column for column in self.unused if _could_be_time(column)] or offered
            self.answers[key] = self.table.option_name(offered[0]) if len(offered) == 1 else PLACEHOLDER
        if not self.used and not self.doubts:
            self.doubts.append(f"No heading is a key of a {KEYS[self.source.key].noun}, such as r or K.{choices}")
            example_key = "r" if self.source.key == "draws" else "name"
            self.answers[example_key] = PLACEHOLDER
