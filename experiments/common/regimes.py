"""What sentences, tables and figures call each long-run behaviour of the equations."""

from meanfield.scenario.labels import Labels


def regime_name(regime: str, labels: Labels) -> str:
    """Return a regime's plain name, such as "damped cycles" for "damped-cycles"."""
    special_names = {
        "steady": "steady state",
        "predators-lost": f"loss of the {labels.predators}",
        "both-lost": "loss of both species",
        "unbounded": "unlimited growth",
    }
    return special_names.get(regime, regime.replace("-", " "))


def regime_phrase(regime: str, labels: Labels) -> str:
    """Return a regime's name with any article that a sentence needs, as in "a limit cycle"."""
    articles = {"steady": "a ", "limit-cycle": "a ", "predators-lost": "the ", "both-lost": "the "}
    return articles.get(regime, "") + regime_name(regime, labels)
