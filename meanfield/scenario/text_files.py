"""A file as text, whatever its encoding and line ends."""

import codecs
import re
from pathlib import Path

from meanfield.errors import InputError
from meanfield.progress import log

_UTF_8 = "utf-8-sig"  # with or without a byte-order mark
_SAMPLE_BYTES = 4000  # these are enough to recognise UTF-16
_END_PADDING = "\x1a\0"  # old programs end a file with Ctrl-Z, or fill it up with zeros
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # what "surrogateescape" makes of a byte that is not UTF-8
_NOT_ASCII = re.compile("[^\0-\x7f]")

# These signs are usual in a table from Windows, and raise no doubt about its encoding.
_USUAL_SIGNS = "°\N{MICRO SIGN}²·\N{MULTIPLICATION SIGN}\N{EN DASH}\N{EM DASH}\N{RIGHT SINGLE QUOTATION MARK}"
_DOUBTFUL_LETTER = re.compile(f"[^\0-\x7f{_USUAL_SIGNS}]")


def _decode_as_windows(error: UnicodeError) -> tuple[str, int]:
    """Read the bytes that a decoder failed on as Windows-1252. This is an error handler for `bytes.decode`."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("attofox-windows", _decode_as_windows)


def read_bytes(path: Path) -> bytes:
    """Return a file's content, or raise an InputError that says why it cannot be read."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the file's name and place.") from None


def read_text(path: Path) -> str:
    """Return a file's text, with plain line ends. Any doubt about its encoding is logged."""
    text, doubt = decode_with_doubt(read_bytes(path), path)
    if doubt:
        log.warning(f"Warning: {doubt} If it is wrong, save the file as UTF-8.")
    return text


def decode_with_doubt(raw: bytes, path: Path, encoding: str | None = None) -> tuple[str, str]:
    """Return text with plain line ends, and any doubt about its encoding as a sentence.

    Without an `encoding`, it recognises UTF-8, UTF-16, UTF-32 and Windows-1252.
    """
    if encoding:
        text = _decode_as_given(raw, path, encoding)
        doubt = ""
    else:
        text, doubt = _decode_by_guess(raw, path)
    text = text.rstrip(_END_PADDING)
    if "\0" in text:
        raise _not_text(path)
    text = text.replace("\N{BYTE ORDER MARK}", "")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return text, doubt


def _not_text(path: Path) -> InputError:
    return InputError(f"{path} is not a text file. Save it as text, in UTF-8.")


def _decode_as_given(raw: bytes, path: Path, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except LookupError:
        raise InputError(
            f"Unknown encoding '{encoding}'. Give one such as utf-8, cp1250, cp1251, gbk or cp932."
        ) from None
    except UnicodeError:
        raise InputError(f"{path} is not in the encoding {encoding}. Name another, or save it as UTF-8.") from None


def _decode_by_guess(raw: bytes, path: Path) -> tuple[str, str]:
    """Return the text and any doubt. UTF-8 with a few bad bytes keeps its letters, and the rest is Windows-1252."""
    encoding = _unicode_encoding(raw)
    try:
        return raw.decode(encoding), ""
    except UnicodeError:
        if encoding != _UTF_8:
            raise _not_text(path) from None
    escaped = raw.decode(_UTF_8, "surrogateescape")
    strays = [match.start() for match in _STRAY_BYTE.finditer(escaped)]
    is_mostly_utf_8 = len(_NOT_ASCII.findall(escaped)) >= 2 * len(strays)
    if raw.startswith(codecs.BOM_UTF8) or is_mostly_utf_8:
        line = escaped.count("\n", 0, strays[0]) + 1
        doubt = f"{path} is UTF-8 but for a stray byte in line {line}, which was read as Windows-1252. Check that line."
        return raw.decode(_UTF_8, "attofox-windows"), doubt
    text = raw.decode("cp1252", "replace")
    return text, _doubt_about_windows_text(text, path)


def _unicode_encoding(raw: bytes) -> str:
    """Return the encoding that a byte-order mark names. With no mark, many zero bytes mean UTF-16."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    sample = raw[:_SAMPLE_BYTES]
    zeros_first = sample[0::2].count(0)
    zeros_second = sample[1::2].count(0)
    if max(zeros_first, zeros_second) > len(sample) / 5:
        return "utf-16-be" if zeros_first > zeros_second else "utf-16-le"
    return _UTF_8


def _doubt_about_windows_text(text: str, path: Path) -> str:
    """Return a sentence that shows the first words that another encoding would change, if there are any."""
    words = [word for word in re.split(r"[\s,;|\"]+", text) if _DOUBTFUL_LETTER.search(word)]
    if not words:
        return ""
    first_words = list(dict.fromkeys(words))[:3]
    shown = ", ".join(f"'{word[:30]}'" for word in first_words)
    return (
        f"{path} is not UTF-8, so its encoding was taken to be Windows-1252, which gives {shown}. Check those letters."
    )
