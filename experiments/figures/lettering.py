"""Users' labels in a figure: short enough to fit, never alike, and in a font that has their letters."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager, ft2font
from matplotlib.axis import Axis, XAxis
from matplotlib.text import Text

from meanfield.progress import log

LONGEST = 24  # characters in a label
_SHARED_BUT_KEPT = 6  # characters of a start or an end that all long labels share
_MOST_UPRIGHT = 30  # characters in all the names along an x axis; with more, they are slanted
_ELLIPSIS = "\u2026"
_UNSUITABLE_FONTS = ("lastresort", "emoji")  # in a font's file name: it has placeholders or pictures, and no letters


def shortened(labels: Iterable[str]) -> list[str]:
    """Return labels that fit in a figure.

    Long labels lose the start and the end that they all share, and then their middle. Any that would then be alike
    are kept whole, on several lines.
    """
    labels = list(labels)
    abbreviations = _abbreviations({label for label in labels if len(label) > LONGEST})
    uses = Counter(abbreviations.values())
    fitting = []
    for label in labels:
        if label in abbreviations and uses[abbreviations[label]] == 1:
            fitting.append(abbreviations[label])
        else:
            fitting.append(_folded(label))
    return fitting


def _abbreviations(labels: set[str]) -> dict[str, str]:
    """Return a short form of each label, with an ellipsis wherever letters are left out."""
    cut_from_start = 0
    cut_from_end = 0
    if len(labels) > 1:
        shared_start = _shared_length(labels)
        shared_end = _shared_length(label[::-1] for label in labels)
        cut_from_start = max(shared_start - _SHARED_BUT_KEPT, 0)
        cut_from_end = max(shared_end - _SHARED_BUT_KEPT, 0)

    half = LONGEST // 2
    abbreviations = {}
    for label in labels:
        short = label[cut_from_start : len(label) - cut_from_end]
        if cut_from_start:
            short = _ELLIPSIS + short
        if cut_from_end:
            short += _ELLIPSIS
        if len(short) > LONGEST:
            short = short[:half] + _ELLIPSIS + short[-(half - 1) :]
        abbreviations[label] = short
    return abbreviations


def _shared_length(labels: Iterable[str]) -> int:
    """Return how many letters all the labels share at their start."""
    length = 0
    for letters in zip(*labels, strict=False):
        if len(set(letters)) > 1:
            break
        length += 1
    return length


def _folded(label: str) -> str:
    """Return a label broken into lines that fit."""
    return "\n".join(label[start : start + LONGEST] for start in range(0, len(label), LONGEST))


def legible(label: str) -> tuple[str, list[str]]:
    """Return a label as it can be drawn, and the fonts to draw it in. A letter in no font becomes its code point."""
    families = list(matplotlib.rcParams["font.family"])
    if label.isascii():
        return label, families

    usual_font = font_manager.findfont(font_manager.FontProperties())
    drawable = ""
    for letter in label:
        if letter.isspace() or ord(letter) in _code_points(usual_font):
            drawable += letter
            continue
        font = _font_with(letter)
        if font is None:
            _warn_once_about(label)
            drawable += f"<{ord(letter):04X}>"
        else:
            drawable += letter
            if font not in families:
                families.append(font)
    return drawable, families


@cache
def _code_points(font_file: str) -> frozenset[int]:
    """Return the letters that a font has. A file that cannot be read has none."""
    try:
        return frozenset(ft2font.FT2Font(font_file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _font_with(letter: str) -> str | None:
    """Return the name of a font that has a letter, even one that was installed after Matplotlib made its list."""
    manager = font_manager.fontManager
    listed_files = {font.fname for font in manager.ttflist}
    for file in sorted(listed_files | set(font_manager.findSystemFonts())):
        is_unsuitable = any(word in file.lower() for word in _UNSUITABLE_FONTS)
        if is_unsuitable or ord(letter) not in _code_points(file):
            continue
        if file not in listed_files:
            manager.addfont(file)
        return next(font.name for font in manager.ttflist if font.fname == file)
    return None


@cache
def _warn_once_about(label: str) -> None:
    log.warning(
        f"Warning: No font on this machine has all the letters of '{label}', so the figure gives their code points. "
        "Install one, such as Noto Sans CJK. The tables and the JSON have the label as it is."
    )


def make_legible(text: Text) -> None:
    """Give a text in a figure the fonts that its letters need, and keep it from being read as mathematics."""
    label = text.get_text()
    drawable, fonts = legible(label)
    text.set(text=drawable, parse_math=False, usetex=False)
    if not label.isascii():
        text.set_fontfamily(fonts)


def name_ticks(axis: Axis, places: Any, labels: Sequence[str]) -> None:
    """Put the user's labels on an axis as its ticks, at the given places."""
    texts = []
    fonts = []
    for label in shortened(labels):
        text, fonts_needed = legible(label)
        texts.append(text)
        fonts.extend(fonts_needed)
    options: dict[str, Any] = {"parse_math": False, "usetex": False, "fontfamily": list(dict.fromkeys(fonts))}
    if isinstance(axis, XAxis) and len("".join(texts)) > _MOST_UPRIGHT:
        options |= {"rotation": 30, "ha": "right"}
    axis.set_ticks(places, texts, **options)
