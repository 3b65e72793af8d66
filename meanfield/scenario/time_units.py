"""The units of time whose length is known."""

import re

DAYS_IN_UNIT = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_SHORT_FORMS = {"h": "hours", "hr": "hours", "d": "days", "wk": "weeks", "mo": "months", "y": "years", "yr": "years"}
_MULTIPLE_AND_WORD = re.compile(r"(?P<multiple>\d+(\.\d+)?)?[ -]?(?P<word>[a-z]+?)s?\.?")


def years_in(time_unit: str) -> float | None:
    """Return the length in years of a unit such as "years", "Week" or "10 days". It is None for any other text."""
    match = _MULTIPLE_AND_WORD.fullmatch(time_unit.lower())
    if not match:
        return None
    unit = _SHORT_FORMS.get(match["word"], f"{match['word']}s")
    if unit not in DAYS_IN_UNIT:
        return None
    multiple = float(match["multiple"] or 1)
    return multiple * DAYS_IN_UNIT[unit] / DAYS_IN_UNIT["years"] or None
