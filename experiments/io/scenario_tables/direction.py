"""What the words around a matrix say about whether animals go from its rows to its columns, or the other way."""

import re

from experiments.io.scenario_tables.source import COLUMNS_TO_ROWS, ROWS_TO_COLUMNS
from experiments.io.scenario_tables.vocabulary import is_place
from experiments.io.spreadsheets.headings import tokens

_ROLES = {
    "from": "from|src|sources?|origins?|donors?|natal|release|departures?|sending|senders?|emigration",
    "to": "to|into|dest|destinations?|targets?|receiv.*|recipients?|sinks?|settle.*|arrivals?|recapture|immigration",
    "rows": "rows?",
    "columns": "cols?|columns?",
}
_ENDS = {"from", "to"}
_FILLERS = ("a", "and", "are", "as", "each", "in", "is", "the", "id")
_DIRECTIONS = {
    frozenset({"rows", "from"}): ROWS_TO_COLUMNS,
    frozenset({"columns", "to"}): ROWS_TO_COLUMNS,
    frozenset({"rows", "to"}): COLUMNS_TO_ROWS,
    frozenset({"columns", "from"}): COLUMNS_TO_ROWS,
}
_SYMBOL = re.compile(r"""[^\w\s\\/:=,.()#'"-]""")  # such as an arrow, which can change what the words mean
_CREDIT = re.compile(r"^\W*(data )?sources?: *\w", re.IGNORECASE)  # as in "Source: Smith 2020"
_SUM = re.compile(r"\b(sums?|adds?)( up)? to\b", re.IGNORECASE)  # as in "columns sum to 1"


def _role(word: str) -> str:
    """Return what a word stands for: "from", "to", "rows", "columns" or "other"."""
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, word)), "other")


def _roles(text: str) -> list[str]:
    """Return the roles of a text's words, without fillers and words such as "site"."""
    return [_role(word) for word in tokens(text) if word not in _FILLERS and not is_place(word)]


def stated_direction(phrase: str, beside: str | None) -> str | None:
    """Return the direction that a whole phrase states clearly, if any.

    `beside` is the axis that it stands by: "rows" for the corner cell, and "columns" for a heading above them.
    """
    roles = _roles(phrase)
    if _SYMBOL.search(phrase):
        return None
    if beside and len(roles) == 1 and not re.search(r"[\\/]", phrase):  # "Receiving site"
        return _DIRECTIONS.get(frozenset({beside, roles[0]}))
    if beside == "rows" and sorted(roles) == ["from", "to"]:  # "to/from"
        return _DIRECTIONS[frozenset({"rows", roles[0]})]
    pairs = [frozenset(roles[start : start + 2]) for start in range(0, len(roles), 2)]
    directions = {_DIRECTIONS.get(pair) for pair in pairs}  # "columns are sources", or "from rows to columns"
    return directions.pop() if len(directions) == 1 else None


def hinted_direction(text: str) -> str | None:
    """Return the likelier direction, if any word of a text hints at one. It may be offered, but never obeyed."""
    roles = _roles(_SUM.sub("", _CREDIT.sub("", text)))
    if _SUM.search(text) and "columns" in roles:
        return COLUMNS_TO_ROWS
    ends = [role for role in roles if role in _ENDS]
    if not ends:
        return None
    if arrow := re.search(r"(\w+) *(→|-*>)", text):  # "Source →" points along the columns
        role_of_columns = _role(arrow[1].lower())
        return _DIRECTIONS.get(frozenset({"columns", role_of_columns}), ROWS_TO_COLUMNS)
    if "from columns" in " ".join(roles) or roles == ["to"]:
        return COLUMNS_TO_ROWS
    return ROWS_TO_COLUMNS


def is_bare_end(text: str) -> bool:
    """Return whether a text is no more than a name for the ends of a link, such as "Receiving site" or "to/from"."""
    words = tokens(text)
    return 0 < len(words) <= 3 and _role(words[0]) in _ENDS
