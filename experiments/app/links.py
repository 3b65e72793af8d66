"""A scenario as the part of a web address after "#", such as "preset=foxes&area=4", and back again."""

from urllib.parse import parse_qsl, urlencode

from experiments.io.scenarios import parse_value
from experiments.results.command import value_word
from meanfield import Scenario, preset

LONGEST_LINK = 30_000  # characters; some programs cut off a longer address


def changes_from(preset_name: str, scenario: Scenario) -> list[str]:
    """Return the keys that a link must give: those that differ from a preset, or all that were set."""
    if not preset_name:
        return list(scenario.set_keys)
    original = preset(preset_name)
    return [key for key, value in scenario.to_dict().items() if value != getattr(original, key)]


def link_to(preset_name: str, scenario: Scenario) -> str | None:
    """Return the text that restores a scenario, or None if its tables make that too long."""
    entries = {"preset": preset_name} if preset_name else {}
    for key in changes_from(preset_name, scenario):
        entries[key] = value_word(getattr(scenario, key))
    link = urlencode(entries or {"preset": "patch"})
    return link if len(link) <= LONGEST_LINK else None


def from_link(link: str) -> tuple[str, Scenario]:
    """Return the name of the preset in a link, or "", and the scenario. A link cannot name a file."""
    entries = dict(parse_qsl(link, keep_blank_values=True))
    preset_name = entries.pop("preset", "").lower()
    original = preset(preset_name) if preset_name else Scenario()
    return preset_name, original.replace(**{key: parse_value(text) for key, text in entries.items()})
