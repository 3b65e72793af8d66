"""Users' labels in a figure: short enough to fit, never alike, and in a font that has their letters."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import takewhile
from typing import Any

import matplotlib
from matplotlib import font_manager, ft2font
from matplotlib.axis import Axis, XAxis
from matplotlib.text import Text

from meanfield.progress import log

LONGEST = 24  # characters


def shortened(labels: Iterable[str]) -> list[str]:
    """Long labels lose what they all share, and then their middle. Any that are still alike are kept whole."""
    labels = list(labels)
    if max(map(len, labels), default=0) <= LONGEST:
        return labels
    long = [label for label in labels if len(label) > LONGEST]
    head, tail = (max(_shared([label[::way] for label in long]) - 6, 0) * (len({*long}) > 1) for way in (1, -1))
    short = {}
    for label in long:
        core = "\u2026" * bool(head) + label[head : len(label) - tail] + "\u2026" * bool(tail)
        short[label] = core if len(core) <= LONGEST else f"{core[: LONGEST // 2]}\u2026{core[1 - LONGEST // 2 :]}"
    cut = list(short.values())
    return [short[label] if label in short and cut.count(short[label]) == 1 else _folded(label) for label in labels]


def _shared(labels: list[str]) -> int:
    return sum(1 for _ in takewhile(lambda letters: len({*letters}) == 1, zip(*labels, strict=False)))


def _folded(label: str) -> str:
    return "\n".join(label[start : start + LONGEST] for start in range(0, len(label), LONGEST))


@cache
def _letters(file: str) -> frozenset[int]:
    try:
        return frozenset(ft2font.FT2Font(file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _font_with(letter: str) -> str | None:
    """Fonts that were installed after Matplotlib made its list are sought too."""
    manager = font_manager.fontManager
    for file in sorted({*(font.fname for font in manager.ttflist), *font_manager.findSystemFonts()}):
        if ord(letter) in _letters(file) and "lastresort" not in file.lower() and "emoji" not in file.lower():
            if not any(font.fname == file for font in manager.ttflist):
                manager.addfont(file)
            return next(font.name for font in manager.ttflist if font.fname == file)
    return None


@cache
def _complain(label: str) -> None:
    log.warning(
        f"Warning: No font on this machine has all the letters of '{label}', so the figure gives their code points. "
        "Install one, such as Noto Sans CJK. The tables and the JSON have the label as it is."
    )


def legible(label: str) -> tuple[str, list[str]]:
    """A label, with the code point of any letter that no font has; and the fonts to draw it in."""
    families = list(matplotlib.rcParams["font.family"])
    if label.isascii():
        return label, families
    usual = _letters(font_manager.findfont(font_manager.FontProperties()))
    fonts = {letter: _font_with(letter) for letter in label if ord(letter) not in usual and not letter.isspace()}
    if None in fonts.values():
        _complain(label)
    spelt = "".join(f"<{ord(letter):04X}>" if fonts.get(letter, "") is None else letter for letter in label)
    return spelt, [*families, *dict.fromkeys(filter(None, fonts.values()))]


def letter(text: Text) -> None:
    """Make one piece of a figure plain and legible."""
    spelt, fonts = legible(text.get_text())
    text.set(text=spelt, parse_math=False, usetex=False, **({} if text.get_text().isascii() else {"fontfamily": fonts}))


def name_ticks(axis: Axis, places: Any, labels: Sequence[str]) -> None:
    spelt, fonts = zip(*map(legible, shortened(labels)), strict=True)
    slanted: dict[str, Any] = (
        {"rotation": 30, "ha": "right"} if isinstance(axis, XAxis) and sum(map(len, spelt)) > 30 else {}
    )
    axis.set_ticks(
        places,
        spelt,
        parse_math=False,
        usetex=False,
        fontfamily=list(dict.fromkeys(font for own in fonts for font in own)),
        **slanted,
    )
