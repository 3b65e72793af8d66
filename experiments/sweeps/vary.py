"""The forms in which `sweep` and `sensitivity` take their argument `vary`."""

from collections.abc import Iterable, Mapping
from typing import Any

Vary = Mapping[str, Any] | Iterable[str] | None


def vary_pairs(vary: Vary) -> list[tuple[str, Any]]:
    """Return each name with what was given for it, from a mapping, a text such as "C=2:20:10", or several texts."""
    if isinstance(vary, Mapping):
        return list(vary.items())
    texts = [vary] if isinstance(vary, str) else vary
    pairs = []
    for text in texts or ():
        name, _, given = text.partition("=")
        pairs.append((name, given))
    return pairs
