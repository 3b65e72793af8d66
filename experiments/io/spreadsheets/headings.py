"""A column of a table, and what its heading says: its words and its unit."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from experiments.io.spreadsheets import cells, dates

SPECIES_WORDS = {
    "prey": ("prey", "preys", "victims", "host", "hosts"),
    "predators": ("predator", "predators", "pred", "preds"),
}
TIME_UNITS = {
    "seconds": ("s", "sec", "secs", "second", "seconds"),
    "minutes": ("min", "mins", "minute", "minutes"),
    "hours": ("h", "hr", "hrs", "hour", "hours"),
    "days": ("d", "day", "days", "doy", "tag", "tage", "jour", "jours", "dia", "dias"),
    "weeks": ("w", "wk", "wks", "week", "weeks", "woche", "semaine", "semana"),
    "months": ("mo", "mon", "month", "months", "monat", "mois", "mes"),
    "years": ("y", "a", "yr", "yrs", "year", "years", "jahr", "annee", "ano"),
    "generations": ("gen", "generation", "generations"),
}
_TIME_UNIT_OF_WORD = {word: unit for unit, words in TIME_UNITS.items() for word in words}

# Words for what is neither a time nor a number of animals.
_SPREAD_WORDS = {
    "sd",
    "se",
    "sem",
    "std",
    "stdev",
    "stddev",
    "stderr",
    "sterr",
    "error",
    "err",
    "var",
    "variance",
    "cv",
}
_BOUND_WORDS = {"ci", "ci95", "lower", "upper", "lcl", "ucl", "lci", "uci", "lwr", "upr", "lo", "hi", "low", "high"}
_TRAIT_WORDS = {"ratio", "length", "size", "weight", "age"}
_HABITAT_WORDS = {"temp", "temperature", "rain", "rainfall", "salinity", "ph", "depth", "lat", "lon", "plot", "site"}
_DESIGN_WORDS = {
    "id",
    "index",
    "rep",
    "reps",
    "replicate",
    "replicates",
    "trial",
    "treatment",
    "block",
    "effort",
    "seed",
}
_OTHER_MEASUREMENTS = _SPREAD_WORDS | _BOUND_WORDS | _TRAIT_WORDS | _HABITAT_WORDS | _DESIGN_WORDS
_OTHER_UNITS = re.compile(
    r"""
      [°º℃℉] | ^(deg\w*\s*)?[CFK]$ | ^deg | celsius  # temperatures
    | ^(mm|cm|m|km)$                                 # lengths
    | ^(ppt|psu|lux)$                                # salinity and light
    """,
    re.VERBOSE,
)

_TRANSFORMS = {"log", "log2", "log10", "ln", "logit", "sqrt", "scaled", "standardised", "standardized"}
_PERCENT_WORDS = {"percent", "percentage", "pct", "perc", "cent"}
_PROPORTION_WORDS = {"proportion", "prop", "fraction", "frac", "share"}

_IN_BRACKETS = re.compile(r"\s*[(\[]([^)\]]*)[)\]]")  # "(days)" or "[days]"
_PER_SOMETHING = re.compile(r"\bper[ _].*|/ ?(ml|l|ha|m2|km2)\b", re.IGNORECASE)  # "per trap" or "/ml"
_QUALIFIER = re.compile(r"\b(?:per|in|at|on)\b|/")  # what follows it is not the thing measured: "hares per plot"
_INSIDE_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_MULTIPLE = re.compile(
    r"""
      thousand | million | hundred
    | 10[ ]?[\^*]+[ ]?-?\d  # 10^6 or 10**6
    | 10[³⁴⁵⁶⁹]
    | \b1e\d                # 1e6
    | \b[x\xd7][ ]?10+\b    # x100, with the letter or the multiplication sign
    | 1[, ]?000             # 1,000
    | \b0{3}s?\b            # 000s
    """,
    re.VERBOSE,
)


def tokens(text: str) -> list[str]:
    """Return the words of a heading without case or accents, so that "preyDensité" gives prey and densite."""
    spaced = _INSIDE_CAMEL_CASE.sub(" ", text)
    decomposed = unicodedata.normalize("NFKD", spaced)
    unaccented = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", unaccented.casefold())


def without_unit(heading: str) -> str:
    """Return a heading without what stands in brackets, so that "time (days)" gives "time"."""
    return _IN_BRACKETS.sub("", heading).strip()


def _without_outer_brackets(headings: list[str]) -> list[str]:
    """Remove brackets around a column's whole heading, as in NetLogo's [step]. They hold its name and not a unit."""
    if len(headings) == 1 and re.fullmatch(r"\[[^\]]+\]", headings[0]):
        return [headings[0][1:-1]]
    return headings


def _on_one_line(headings: list[str]) -> str:
    """Join headings with single spaces."""
    return " ".join(" ".join(headings).split())


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table. Two columns are equal only if they are the same object."""

    place: int  # counted from 1
    headings: list[str]  # the texts above it, from the top down
    texts: list[str]  # its cells, one for each row of data

    @classmethod
    def headed(cls, heading: str) -> "Column":
        """Return a column with no cells, which can tell what any text would mean as a heading."""
        return cls(0, [heading], [])

    @property
    def name(self) -> str:
        """What messages call the column."""
        return _on_one_line(self.headings) or f"column {self.place}"

    @property
    def bare_headings(self) -> list[str]:
        """The headings without their units."""
        return [without_unit(heading) for heading in _without_outer_brackets(self.headings)]

    @cached_property
    def words(self) -> list[str]:
        """The words of the headings, without those of the unit."""
        return tokens(" ".join(self.bare_headings))

    @cached_property
    def distinct(self) -> list[str]:
        """The different texts in the column, without the gaps."""
        return [text for text in dict.fromkeys(self.texts) if not cells.is_missing(text)]

    @cached_property
    def holds_values(self) -> bool:
        """Whether at least half of the filled cells are numbers or dates."""
        filled = [text for text in self.texts if not cells.is_missing(text)]
        values = sum(map(cells.is_value, filled))
        return bool(filled) and 2 * values >= len(filled)

    @cached_property
    def holds_dates(self) -> bool:
        """Whether most of the different texts are dates."""
        return 2 * sum(map(dates.is_date, self.distinct)) > len(self.distinct)

    def filled_down(self) -> list[str]:
        """Return the texts with every empty cell filled from above, as merged cells are meant."""
        filled = []
        above = ""
        for text in self.texts:
            above = text or above
            filled.append(above)
        return filled

    def says(self, words: Iterable[str]) -> bool:
        """Return whether the heading has one of the words. A long word may have an N joined on, as in Nprey."""
        for word in words:
            spellings = {word}
            if len(word) > 3:
                spellings |= {f"n{word}", f"{word}n", f"num{word}"}
            if spellings.intersection(self.words):
                return True
        return False

    @property
    def unit(self) -> str:
        """What stands in brackets. Without brackets it is any multiple and any "per", as in "thousands per ha"."""
        heading = _on_one_line(_without_outer_brackets(self.headings))
        bracketed = " ".join(_IN_BRACKETS.findall(heading)).strip()
        if bracketed:
            return bracketed
        parts = [self.multiple] if self.multiple else []
        if per := _PER_SOMETHING.search(self.name):
            parts.append(per[0])
        return " ".join(parts)

    @property
    def multiple(self) -> str:
        """The part of the heading that scales the counts, such as "thousand" or "10^6". It may be empty."""
        found = _MULTIPLE.search(self.name.lower().replace("_", " "))
        return found[0] if found else ""

    @property
    def time_unit(self) -> str:
        """The unit of time that the heading names, if any. A letter is one in "time_d", but not in a column "d"."""
        words = [word for word in self.words if len(word) > 1 or word != self.words[0]]
        for word in [*tokens(self.unit), *words]:
            if word in _TIME_UNIT_OF_WORD:
                return _TIME_UNIT_OF_WORD[word]
        return ""

    @property
    def is_transformed(self) -> bool:
        """Whether the heading says that the column holds logarithms or the like, as "K (log)" does."""
        return bool(_TRANSFORMS.intersection(tokens(self.name)))

    @property
    def measures_something_else(self) -> bool:
        """Whether the column is neither a time nor a number of animals, as "prey SE" and "water (°C)" are not."""
        if _OTHER_UNITS.search(self.unit) or tokens(self.unit) in (["sd"], ["se"]):
            return True
        heading = " ".join(self.bare_headings).lower().replace("_", " ")
        measured = set(tokens(_QUALIFIER.split(heading)[0]))
        if self.says(("population", "pop", "colony", "cohort")):
            measured.discard("size")  # a population size is a count
        return bool(measured & _OTHER_MEASUREMENTS)

    @property
    def share(self) -> int:
        """What stands for the whole: 100 in a column of percentages, and 1 in one of proportions. Any other gives 0."""
        words = set(tokens(self.name))
        if "%" in self.name or words & _PERCENT_WORDS or any("%" in text for text in self.distinct):
            return 100
        return 1 if words & _PROPORTION_WORDS else 0
