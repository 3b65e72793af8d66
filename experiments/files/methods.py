"""A paragraph of methods for a paper, from the call that made a result."""

import textwrap

from experiments.files.record import Call, versions
from experiments.files.scenarios import value_text
from experiments.words import listed
from meanfield.model.declared import LABELS

_CORE = ("r", "K", "b", "s", "C", "prey", "predators", "area", "horizon", "dt", "mvp")
_ENGINES = {
    "counts": "as whole numbers of individuals, by the exact probability law of the agent-based model",
    "mesa": "as individual Mesa agents",
    "equations": "by the equations under each run's own weather and catastrophes, with no individuals",
}


def _how(call: Call) -> str:
    options, clock = call.options, "in discrete steps" if call.scenario.discrete else "in continuous time"
    if call.verb == "estimate":
        return f"Parameters were estimated from an experiment on {options['kind']}, with 95% intervals."
    if call.verb == "fit" and options.get("stochastic"):
        return (
            f"The {options['model']} model was fitted to the census as individuals {clock}, with {options['error']} "
            "counting errors, by Markov chain Monte Carlo on a linear-noise filter. Estimates are posterior medians."
        )
    if call.verb == "fit":
        return f"The {options['model']} equations were fitted {clock}, by maximum likelihood with log-normal errors."
    if options.get("exact"):
        return f"Risks of extinction were found {clock} by solving the master equation."
    if "engine" not in options:
        return f"The deterministic equations were {'solved' if call.verb == 'solve' else 'analysed'} {clock}."
    each = {"mvp": " at most, at each value", "sweep": " at each point", "sensitivity": " at each point"}.get(
        call.verb, ""
    )
    runs = f", in {options['runs']:,} runs{each}" if options.get("runs") else ""
    rare = " Risks were estimated by independent repeats of weighted splitting." * bool(options.get("rare"))
    varied = options.get("vary") or ()
    varied = f" We varied {listed([varied] if isinstance(varied, str) else varied)}." if varied else ""
    return f"Prey and predators were simulated {clock} {_ENGINES[options['engine']]}{runs}.{rare}{varied}"


def methods(call: Call) -> str:
    scenario, seed = call.scenario, call.options.get("seed")
    values = {} if call.verb == "estimate" else {key: getattr(scenario, key) for key in _CORE} | scenario.changed()
    shown = [
        f"{len(value):,} {key} (listed in the record)"
        if isinstance(value, tuple) and len(value) > 8
        else f"{key} = {f'{value:.6g}' if isinstance(value, float) else value_text(value)}"
        for key, value in values.items()
        if key not in ("clock", *LABELS)
    ]
    task = f"study {call.options['name']}, whose starting scenario is given here" if call.verb == "study" else call.verb
    sentences = [
        f"We used attofox {versions()['attofox']} ({task}).",
        _how(call),
        f"The values were {listed(shown)}; rates are per unit of time, and the start is in densities." if shown else "",
        "" if seed is None else f"The random seed was {seed}.",
    ]
    return textwrap.fill(" ".join(filter(None, sentences)), 100, break_on_hyphens=False)
