"""A file as text, whatever its encoding and line ends."""

import codecs
import re
from pathlib import Path

from meanfield.errors import InputError
from meanfield.progress import log


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the file's name and place.") from None


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("attofox-windows", _as_windows)


def decode(raw: bytes, path: Path) -> str:
    """Text with plain line ends. Any doubt about its letters is logged."""
    text, doubt = decoded(raw, path)
    if doubt:
        log.warning(f"Warning: {doubt} If it is wrong, save the file as UTF-8.")
    return text


def decoded(raw: bytes, path: Path, encoding: str | None = None) -> tuple[str, str]:
    """The text of UTF-8, UTF-16, UTF-32, Windows-1252 or a given encoding, and any doubt about its letters."""
    zeros = raw[0:4000:2].count(0), raw[1:4000:2].count(0)
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        found = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        found = "utf-16"
    elif max(zeros) > len(raw[:4000]) / 5:
        found = "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    else:
        found = "utf-8-sig"
    try:
        text, doubt = raw.decode(encoding or found), ""
    except LookupError:
        raise InputError(
            f"Unknown encoding '{encoding}'. Give one such as utf-8, cp1250, cp1251, gbk or cp932."
        ) from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{path} is not in the encoding {encoding}. Name another, or save it as UTF-8.") from None
        text, doubt = _salvaged(raw, path) if found == "utf-8-sig" else ("\0 ", "")
    if "\0" in (text := text.rstrip("\x1a\0")):
        raise InputError(f"{path} is not a text file. Save it as text, in UTF-8.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), doubt


def _salvaged(raw: bytes, path: Path) -> tuple[str, str]:
    """What is UTF-8 but for a few bytes keeps its letters. Anything else is taken for Windows-1252."""
    marked = raw.decode("utf-8-sig", "surrogateescape")
    stray = [match.start() for match in re.finditer("[\udc80-\udcff]", marked)]
    if raw.startswith(codecs.BOM_UTF8) or len(re.findall("[^\0-\x7f]", marked)) >= 2 * len(stray):
        line = marked.count("\n", 0, stray[0]) + 1
        doubt = f"{path} is UTF-8 but for a stray byte in line {line}, which was read as Windows-1252. Check that line."
        return raw.decode("utf-8-sig", "attofox-windows"), doubt
    text = raw.decode("cp1252", "replace")
    words = [
        word
        for word in re.split(r"[\s,;|\"]+", text)
        if re.search("[^\0-\x7f\xb0\xb5\xb2\xb7\xd7\u2013\u2014\u2019]", word)
    ]
    shown = ", ".join(f"'{word[:30]}'" for word in list(dict.fromkeys(words))[:3])
    doubt = (
        f"{path} is not UTF-8, so its encoding was taken to be Windows-1252, which gives {shown}. Check those letters."
    )
    return text, doubt * bool(words)
