"""Write `keys.md` from the declaration of the scenario's keys: `python docs/keys.py`."""

from pathlib import Path
from typing import Any

from meanfield.scenario.declaration import DEFAULTS, KEYS, LOCAL, Section, keys_in
from meanfield.scenario.key_types import LARGEST, Flag, Number, Sentences, Table, Text, Word

PAGE = Path(__file__).with_name("keys.md")
INTRODUCTION = """# Scenario keys

A *scenario* holds all the values of one model. Each value has a name, which is its *key*.
You can give a key in three ways:

| where | example |
| --- | --- |
| on the command line | `attofox compare foxes --set K=800` |
| in [a scenario file](formats.md#scenario-files) | `K = 800` |
| in Python | `attofox.compare("foxes", K=800)` |

You choose the units of time and area. Every rate is per unit of time, and every density is per unit of area.
The default rates are only an example, with a day as the unit of time. Replace them with those of your own species.

A key that is marked with * can have its own value in each [patch](patches.md). No number may exceed 1e15, unless the
table gives another limit. Each group's title leads to the page that explains it.

| key | default | allowed values | meaning |
| --- | --- | --- | --- |
"""
EXPLAINED_IN = {
    Section.CORE: "model.md#7-submodels",
    Section.TIME: "model.md#extinction",
    Section.ANIMALS: "family.md",
    Section.DIFFERENCES: "types.md",
    Section.PATCHES: "patches.md",
    Section.ENVIRONMENT: "bad-years.md",
    Section.ACTIONS: "bad-years.md#actions-and-plans",
    Section.DRAWS: "data.md#3-the-risk",
    Section.LABELS: "commands.md#your-own-species",
}


def number_range(kind: Number) -> str:
    """Return the values that a number may have, as in "0 to 1"."""
    if kind.least == -LARGEST:
        return "any number"
    least = f"{kind.least:g}".replace("e-0", "e-")
    text = f"{least} or more" if kind.most == LARGEST else f"{least} to {kind.most:g}".replace("e+", "e")
    if kind.whole:
        return f"a whole number, {text}"
    return f"{text}, or `inf`" if kind.infinite else text


def allowed_values(kind: Any) -> str:
    """Return the values that a kind of key may have."""
    if isinstance(kind, Number):
        return number_range(kind)
    if isinstance(kind, Word):
        return ", ".join(f"`{word}`" for word in kind.words)
    if isinstance(kind, Flag):
        return "`true`, `false`"
    if isinstance(kind, Text):
        return f"up to {kind.most} characters"
    if isinstance(kind, Sentences):
        return f"up to {kind.most} texts"
    if isinstance(kind, Table):
        return "a list of pairs"
    return f"up to {kind.most:,} rows"


def default_value(value: Any) -> str:
    """Return a default as the table shows it."""
    if value in (None, (), ""):
        return "not set"
    if isinstance(value, bool | str):
        return f"`{str(value).lower()}`"
    return f"{value:g}"


def keys_page() -> str:
    """Return the text of the page."""
    rows = []
    for section, address in EXPLAINED_IN.items():
        rows.append(f"| **[{section.value}]({address})** | | | |")
        for key in keys_in(section):
            kind = KEYS[key]
            name = f"`{key}` *" if key in LOCAL else f"`{key}`"
            rows.append(f"| {name} | {default_value(DEFAULTS[key])} | {allowed_values(kind)} | {kind.meaning} |")
    return INTRODUCTION + "\n".join(rows) + "\n"


if __name__ == "__main__":
    PAGE.write_text(keys_page(), encoding="utf-8")
