"""Finding a scenario key by its name, with advice on wrong names that people often try."""

from meanfield.errors import choose
from meanfield.scenario.declaration import KEYS

_RELEASES = "Releases and removals go in the key actions, as in actions=[{time=5, every=5, predators=2}]."
_HINTS = {
    **dict.fromkeys(("release", "releases", "removal", "removals", "reintroduction", "cull"), _RELEASES),
    **dict.fromkeys(("runs", "seed", "engine", "workers"), "That is an option of the verbs that simulate."),
    **dict.fromkeys(("random_state", "rng"), "The option seed fixes the random numbers."),
    **dict.fromkeys(("years", "days", "steps", "duration"), "The key horizon gives the length of a run."),
}


def key_called(name: object) -> str:
    """Return the key that has a name in any letter case. Refuse any other name, with a suggestion."""
    return choose("scenario key", name, KEYS, _HINTS)
