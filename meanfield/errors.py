"""The errors that a user can mend, and the checks that word them."""

import difflib
import numbers
from collections.abc import Iterable, Mapping


class InputError(ValueError):
    """Bad input. It is a `ValueError`, and its message names the cause and the fix.

    Examples
    --------
    >>> try:
    ...     attofox.preset("clasic")
    ... except attofox.InputError as error:
    ...     print(str(error)[:48])
    Unknown preset 'clasic'. Did you mean 'classic'?
    """


class LimitError(InputError):
    """A request past one of the stated limits of size. It is an `InputError`.

    Examples
    --------
    >>> attofox.Scenario(horizon=1e9)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    meanfield.errors.LimitError: horizon / dt = 1e+09 steps is past the limit of 1,000,000. ...
    """


def choose(what: str, given: object, allowed: Iterable[str], hints: Mapping[str, str] | None = None) -> str:
    """Return the allowed word that matches `given` in any letter case, or suggest the nearest one.

    `hints` has advice for wrong words that people often try.
    """
    by_case = {word.lower(): word for word in allowed}
    wanted = str(given).strip().lower()
    if wanted in by_case:
        return by_case[wanted]
    near = difflib.get_close_matches(wanted, by_case, n=1, cutoff=0.55)
    hint = f" Did you mean '{by_case[near[0]]}'?" if near else ""
    if hints and wanted in hints:
        hint = f" {hints[wanted]}"
    raise InputError(f"Unknown {what} '{given}'.{hint} Choose from: {', '.join(by_case.values())}.")


def whole(name: str, given: object, least: int, most: int | None = None) -> int:
    """Return `given` as an int, after checking that it is a whole number in range."""
    if isinstance(given, float) and given.is_integer():
        given = int(given)
    if isinstance(given, bool) or not isinstance(given, numbers.Integral) or int(given) < least:
        raise InputError(f"{name} = {given!r} is not allowed: give a whole number, {least} or more.")
    if most is not None and int(given) > most:
        raise LimitError(f"{name} = {int(given):,} is past the limit of {most:,}. Ask for fewer.")
    return int(given)


def share(name: str, given: float, example: float) -> float:
    """Return `given`, after checking that it lies strictly between 0 and 1."""
    if not 0 < given < 1:
        raise InputError(f"{name} = {given:g} is not allowed: give a share between 0 and 1, such as {example}.")
    return float(given)
