"""Which column holds which key, in a table with a row for each type or for each measured animal."""

from experiments.common.formatting import listed
from experiments.io.scenario_tables import vocabulary
from experiments.io.scenario_tables.columns import Assignment, counts_rows, has_words, is_unique
from experiments.io.scenario_tables.source import Source
from experiments.io.spreadsheets.groups import short_list
from experiments.io.spreadsheets.headings import Column
from experiments.io.spreadsheets.keyed import exact_key
from experiments.io.spreadsheets.questions import PLACEHOLDER
from experiments.io.spreadsheets.reader import Table
from meanfield.scenario.declaration import KEYS, OPTIONS
from meanfield.scenario.table_keys import TRAITS

# A column with one of these headings is meant to change the model, so it is never left out unasked.
_MODEL_KEYS = {*TRAITS["prey"], *TRAITS["predators"], *OPTIONS}


def assign_type_columns(table: Table, source: Source) -> None:
    """Fill in `table.used` for a table of types, or raise one question that covers every doubt."""
    assignment = _TypeAssignment(table, source)
    assignment.take_given()
    assignment.take_keys()
    assignment.take_other_spellings()
    assignment.doubt_transformed()
    assignment.doubt_letters()
    assignment.doubt_typos()
    assignment.take_names()
    assignment.doubt_other_words_for_traits()
    assignment.doubt_keys_that_are_no_traits()
    assignment.doubt_identifiers()
    assignment.require()
    assignment.ask()


class _TypeAssignment(Assignment):
    """The assignment for types. Such a table often has columns, such as sex and weight, that the model does not use."""

    @property
    def _traits(self) -> list[str]:
        return [key for key in self.keys if key not in ("name", "share")]

    def _key_of(self, column: Column) -> str | None:
        """Return the key of a type that a heading spells. A single letter must be in the key's case."""
        key = exact_key(column, self.keys)
        if key and len(key) == 1 and key not in column.bare_headings:
            return None
        return key

    def take_names(self) -> None:
        """Take the names from the column of identifiers, or else from a first column of distinct words."""
        if "name" in self.used:
            return
        unique = [column for column in self.unused if is_unique(column)]
        identifiers = [column for column in unique if vocabulary.is_animal_identifier(column.name)]
        if identifiers:
            telling = [column for column in identifiers if not counts_rows(column)]
            self._settle("name", telling or identifiers[:1])
            return
        for column in unique:
            is_text = has_words(column) and not column.holds_dates and not vocabulary.is_remark(column.name)
            if column.place == 1 and is_text:
                self._take("name", column)

    def doubt_other_words_for_traits(self) -> None:
        """Ask about numbers under a heading such as "attack rate" or "frequency", unless that key has a column."""
        open_keys = self.keys.keys() - self.used.keys()
        for column in list(self.unused):
            key = vocabulary.possible_key_of_type(column.name, open_keys)
            has_numbers = column.holds_values or any(text[0].isdigit() for text in column.distinct)
            if key and has_numbers and not (key == "share" and counts_rows(column)):
                self._doubt(column, key, likely=not column.is_transformed)

    def doubt_keys_that_are_no_traits(self) -> None:
        """Ask about a column such as hill, which is a key of the model that no type can set."""
        for column in list(self.unused):
            key = exact_key(column, _MODEL_KEYS - self.keys.keys())
            if key:
                self.doubts.append(
                    f"The column {column.name} seems to hold {key}, and a {KEYS[self.source.key].noun} can set only "
                    f'{listed(self._traits)}. Give ignore = ["{self.table.option_name(column)}"] to leave it out.'
                )
                self._ignore(column)

    def doubt_identifiers(self) -> None:
        """Ask about an identifier that is repeated, since an animal that was measured twice would count twice."""
        if "name" in self.used:
            return
        for column in list(self.unused):
            if vocabulary.is_animal_identifier(column.name) and not is_unique(column):
                repeated = next(text for text in column.distinct if column.texts.count(text) > 1)
                self.doubts.append(
                    f"The column {column.name} looks like the types' names, but '{repeated}' is in it more than once. "
                    f'Keep one row for each, or give ignore = ["{self.table.option_name(column)}"] to make every row '
                    "a type."
                )
                self._ignore(column)

    def require(self) -> None:
        """Ask for a trait if none was found, unless the table has only names and shares."""
        has_trait = any(trait in self.used for trait in self._traits)
        has_only_names_and_shares = not self.unused
        if has_trait or has_only_names_and_shares or self.doubts:
            return
        self.doubts.append(
            f"No heading is a trait of a {KEYS[self.source.key].noun}, which are {listed(self._traits)}. "
            f"Its columns are {short_list(column.name for column in self.table.columns)}."
        )
        self.answers["b" if "b" in self.keys else "r"] = PLACEHOLDER
