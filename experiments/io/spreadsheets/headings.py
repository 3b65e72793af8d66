"""What a heading says: its words and its unit."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from experiments.io.spreadsheets import cells

SPECIES_WORDS = {
    "prey": ("prey", "preys", "victims", "host", "hosts"),
    "predators": ("predator", "predators", "pred", "preds"),
}
TIME_UNITS = {
    "seconds": "s sec secs second seconds",
    "minutes": "min mins minute minutes",
    "hours": "h hr hrs hour hours",
    "days": "d day days doy tag tage jour jours dia dias",
    "weeks": "w wk wks week weeks woche semaine semana",
    "months": "mo mon month months monat mois mes",
    "years": "y a yr yrs year years jahr annee ano",
    "generations": "gen generation generations",
}
_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]")
_OTHER_THINGS = (
    "sd se sem ci std stdev error err var variance lower upper ratio length size weight age temp temperature rain "
    "rainfall salinity ph depth id index rep reps replicate replicates trial treatment block plot site effort lat lon "
    "stderr sterr stddev cv lcl ucl lci uci ci95 lwr upr lo hi low high seed"
)
_TRANSFORMS = {"log", "log2", "log10", "ln", "logit", "sqrt", "scaled", "standardised", "standardized"}
_OTHER_UNITS = re.compile(r"[°º℃℉]|^(deg\w*\s*)?[CFK]$|^deg|celsius|^(mm|cm|m|km|ppt|psu|lux)$")
_MULTIPLES = re.compile(
    r"thousand|million|hundred|10 ?[\^*]+ ?-?\d|10[³⁴⁵⁶⁹]|\b1e\d|\b[x\xd7] ?10+\b|1[, ]?000|\b0{3}s?\b"
)


def tokens(text: str) -> list[str]:
    """The words of a heading, without case or accents."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)
    return re.findall(
        r"[^\W_]+", "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()
    )


def bare(heading: str) -> str:
    """A heading without its unit."""
    return _UNIT.sub("", heading).strip()


def without_outer_brackets(headings: list[str]) -> list[str]:
    """Brackets around a column's whole heading, as in NetLogo's [step], hold its name and not a unit."""
    if len(headings) == 1 and re.fullmatch(r"\[[^\]]+\]", headings[0]):
        return [headings[0][1:-1]]
    return headings


@dataclass(frozen=True, eq=False)
class Column:
    place: int  # from 1
    headings: list[str]
    texts: list[str]

    @property
    def name(self) -> str:
        return " ".join(" ".join(self.headings).split()) or f"column {self.place}"

    @property
    def bare(self) -> list[str]:
        """Each heading without its unit."""
        return list(map(bare, without_outer_brackets(self.headings)))

    @cached_property
    def words(self) -> list[str]:
        return tokens(" ".join(self.bare))

    @cached_property
    def distinct(self) -> list[str]:
        """Its different texts, but for the gaps."""
        return [text for text in dict.fromkeys(self.texts) if not cells.is_missing(text)]

    @cached_property
    def holds_values(self) -> bool:
        filled = [text for text in self.texts if not cells.is_missing(text)]
        return bool(filled) and 2 * sum(map(cells.is_value, filled)) >= len(filled)

    def says(self, words: Iterable[str]) -> bool:
        """Whether it has one of the words, also with an N for number joined on, as in Nprey."""
        return any(
            {word, *([f"n{word}", f"{word}n", f"num{word}"] if len(word) > 3 else [])} & {*self.words} for word in words
        )

    @property
    def unit(self) -> str:
        """What stands in brackets, or else any word on multiples or on what the counts are per."""
        loose = re.search(r"\bper[ _].*|/ ?(ml|l|ha|m2|km2)\b", self.name, re.IGNORECASE)
        bracketed = _UNIT.findall(" ".join(" ".join(without_outer_brackets(self.headings)).split()))
        return " ".join(bracketed).strip() or " ".join(filter(None, (self.multiple, loose and loose[0])))

    @property
    def multiple(self) -> str:
        found = _MULTIPLES.search(self.name.lower().replace("_", " "))
        return found[0] if found else ""

    @property
    def time_unit(self) -> str:
        """The unit of time that it names, if any."""
        said = [*tokens(self.unit), *(word for word in self.words if len(word) > 1 or word != self.words[0])]
        return next((unit for word in said for unit, words in TIME_UNITS.items() if word in words.split()), "")

    @property
    def is_transformed(self) -> bool:
        """Whether its heading says that it holds logarithms or the like, as "K (log)" does."""
        return bool(_TRANSFORMS & {*tokens(self.name)})

    @property
    def is_foreign(self) -> bool:
        """Whether it measures something that is neither a time nor a number of animals."""
        sized = self.says(("population", "pop", "colony", "cohort"))
        said = [word for word in _OTHER_THINGS.split() if not (sized and word == "size")]
        head = re.split(r"\b(?:per|in|at|on)\b|/", " ".join(self.bare).lower().replace("_", " "))[0]
        return bool(
            _OTHER_UNITS.search(self.unit) or {*said} & {*tokens(head)} or tokens(self.unit) in (["sd"], ["se"])
        )

    @property
    def share(self) -> int:
        """What stands for the whole in a column of shares: 100 or 1. It is 0 in any other."""
        said = {*tokens(self.name)}
        if (
            "%" in self.name
            or said & {"percent", "percentage", "pct", "perc", "cent"}
            or any("%" in text for text in self.distinct)
        ):
            return 100
        return int(bool(said & {"proportion", "prop", "fraction", "frac", "share"}))
