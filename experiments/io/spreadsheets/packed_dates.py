"""Dates that look like plain numbers, such as 20201005 or 2020.10."""

import datetime
import re
from collections.abc import Sequence

from experiments.io.spreadsheets.dates import is_date

_YEAR = r"(1[6-9]\d\d|2[01]\d\d)"  # 1600 to 2199
_MONTH = "(0[1-9]|1[0-2])"
_DAY = "(0[1-9]|[12][0-9]|3[01])"
_TIME_OF_DAY = r"[T_ ]?([0-2]\d)([0-5]\d)([0-5]\d)?"

# Each pattern has the template that writes its date with separators. The first that fits a whole column is taken.
_CLEAR_FORMS = {
    rf"{_YEAR}{_MONTH}{_DAY}": r"\1-\2-\3",  # 20201005
    rf"{_YEAR}{_MONTH}{_DAY}{_TIME_OF_DAY}": r"\1-\2-\3 \4:\5",  # 20201005T1430
    rf"{_YEAR}{_MONTH}": r"\1-\2",  # 202010
    rf"{_YEAR}[.,]{_MONTH}": r"\1-\2",  # 2020.10
    rf"(0?[1-9]|1[0-2])\.{_YEAR}": r"\2-\1",  # 10.2020
    rf"(\d\d?)(\d\d){_YEAR}": r"\1/\2/\3",  # 05102020
}
_DOUBTFUL_FORMS = {
    r"(\d\d)(\d\d)(\d\d)": r"\1/\2/\3",  # 201005
    r"(\d\d)\.(\d\d)": r"\1/\2",  # 05.10
}
_YEAR_AND_DAY_OF_YEAR = re.compile(rf"{_YEAR}[0-3]\d\d")  # 2020279


def unpack_dates(texts: Sequence[str], dates_expected: bool) -> list[str] | None:
    """Return a column of numbers as dates with separators, or None if they are no dates.

    Forms that could well be plain numbers count only if `dates_expected`, as under the heading "date".
    """
    texts = [re.sub(r"(?<=\d{6})\.0$", "", text) for text in texts]  # pandas writes 20201005.0 in a column with gaps
    texts = _with_zero_of_october(texts)
    forms = _CLEAR_FORMS | _DOUBTFUL_FORMS if dates_expected else _CLEAR_FORMS
    for pattern, template in forms.items():
        if all(re.fullmatch(pattern, text) for text in texts):
            unpacked = [re.sub(f"^{pattern}$", template, text) for text in texts]
            if all(map(is_date, unpacked)):
                return unpacked
    if dates_expected and all(_YEAR_AND_DAY_OF_YEAR.fullmatch(text) for text in texts):
        return [_from_day_of_year(text) for text in texts]
    return None


def _with_zero_of_october(texts: list[str]) -> list[str]:
    """Put back the zero that a spreadsheet drops from October, in a column such as 2020.09, 2020.1, 2020.11."""
    has_early_month = any(re.fullmatch(r"\d{4}[.,]0\d", text) for text in texts)
    has_november = any(text.endswith("11") for text in texts)
    if not (has_early_month and has_november):
        return texts
    return [f"{text}0" if re.fullmatch(r"\d{4}[.,]1", text) else text for text in texts]


def _from_day_of_year(text: str) -> str:
    """Turn 2020279, the 279th day of 2020, into 2020-10-05."""
    new_year = datetime.date(int(text[:4]), 1, 1)
    return str(new_year + datetime.timedelta(days=int(text[4:]) - 1))
