"""A paragraph of methods for a paper, from the call that made a result."""

import textwrap
from collections.abc import Sequence
from typing import Any

from experiments.common.formatting import counted, listed
from experiments.io.record import Call, versions
from experiments.io.scenarios import value_text
from meanfield.scenario.declaration import LABELS
from meanfield.scenario.scenario import SPECIES

_CORE = ("r", "K", "b", "s", "C", "prey", "predators", "area", "horizon", "dt", "mvp")
_DECLINE = "A negative r is a death rate that does not depend on density, so K has no effect where r is negative."
_ENGINES = {
    "counts": "as whole numbers of individuals, by the exact probability law of the agent-based model",
    "mesa": "as individual Mesa agents",
    "equations": "by the equations under each run's own weather and catastrophes, with no individuals",
}
_METHODS = {
    "adaptive": "an adaptive solver",
    "euler": "Euler's method",
    "midpoint": "the midpoint method",
    "rk4": "RK4",
}
_EACH = {"mvp": " at most, at each value", "sweep": " at each point", "sensitivity": " at each point"}


def _how(call: Call, runs: int | None) -> str:
    options, clock = call.options, "in discrete steps" if call.scenario.discrete else "in continuous time"
    if call.verb == "sweep" and "clock" in (*options["vary"], *(options["table"] or ())):
        clock = "on each point's own clock"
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
    if call.verb == "solve":
        method = "" if call.scenario.discrete else f", by {_METHODS[(options['method'] or 'adaptive').lower()]}"
        return f"The deterministic equations were solved {clock}{method}."
    if "engine" not in options:
        return f"The deterministic equations were analysed {clock}."
    if call.verb == "study":  # it may use either clock, and several sizes of ensemble
        each = f"{runs:,} runs" if runs else "the study's own number of runs"
        return f"Prey and predators were simulated {_ENGINES[options['engine']]}, with {each} in each ensemble."
    words = f"Prey and predators were simulated {clock} {_ENGINES[options['engine']]}"
    words += f", under our own rules ({options['patch_class']})" if "patch_class" in options else ""
    if options.get("rare"):
        return (
            f"{words}. Risks were estimated by independent repeats of weighted splitting, with the aim of 95% "
            f"intervals within {100 * options['within']:g}% of each."
        )
    words += f", in {counted(runs or 0, 'run')}{_EACH.get(call.verb, '')}."
    return words + " Risks have 95% Clopper-Pearson intervals." * (call.verb != "run")


def _value(key: str, value: Any) -> str:
    if isinstance(value, tuple) and len(value) > 8:
        return f"{len(value):,} {key} (listed in the record)"
    return f"{key} = {f'{value:.6g}' if isinstance(value, float) else value_text(value)}"


def _values(key: str, values: Sequence[Any]) -> str:
    if not all(isinstance(value, str | int | float) for value in values):
        return f"{key} ({len(values):,} values, listed in the record)"
    texts = [f"{value:.6g}" if isinstance(value, float) else str(value) for value in values]
    return f"{key} ({listed(texts) if len(texts) <= 8 else f'{len(texts):,} values, from {texts[0]} to {texts[-1]}'})"


def _design(call: Call) -> list[str]:
    """What was varied, sought or compared."""
    options, vary, words = call.options, call.options.get("vary"), []
    if call.verb == "mvp":
        sought = vary if vary == "area" else f"number of {'patches' if vary == 'patches' else f'founding {vary}'}"
        words.append(
            f"We sought the smallest {sought} that keeps every species with probability {options['survival']:.15g}."
        )
    elif call.verb == "sensitivity" and vary:
        spans = (
            f"{key} from {low:.6g} to {high:.6g}{' (on a log scale)' * log}" for key, (low, high, log) in vary.items()
        )
        words.append(
            f"We varied {listed(spans)}, in Saltelli's design of {options['points']:,} rows for Sobol's indices."
        )
    elif vary:
        words.append(f"We varied {vary if isinstance(vary, str) else listed(map(_values, vary, vary.values()))}.")
    if options.get("table"):
        words.append("Each row of a table of scenarios, listed in the record, replaced some of the values.")
    if plans := options.get("plans"):
        named = (f"{name} ({_value('actions', actions)})" for name, actions in plans.items())
        words.append(f"We compared the plans {listed(named)} under the same weather.")
    if options.get("sources"):
        words.append("Two more ensembles had demographic chance alone, and weather and catastrophes alone.")
    return words + _draws(call)


def _draws(call: Call) -> list[str]:
    """How the runs used the scenario's draws. A key that the call varies is no longer drawn."""
    scenario, options = call.scenario, call.options
    if "engine" not in options or call.verb == "fit":
        return []
    if call.verb == "mvp":
        varied = {options["vary"]} - {"area"}  # drawn areas are scaled, and keep their proportions
    else:
        varied = {*(options.get("vary") or ()), *(options.get("table") or ())}
    drawn = [key for key in scenario.uncertain if key not in varied]
    if not drawn:
        return []
    words = ["Each run took one draw of the uncertain values at random."]
    if any(name in drawn and not scenario.drawn(name).all() for name in SPECIES):
        words.append("A species with no founders, immigrants or releases in a draw counted as lost at time 0.")
    return words


def methods(call: Call, runs: int | None = None) -> str:
    """`runs` are those that were made, where the call leaves their number open."""
    scenario, seed = call.scenario, call.options.get("seed")
    values = {} if call.verb == "estimate" else {key: getattr(scenario, key) for key in _CORE} | scenario.changed()
    shown = [_value(key, value) for key, value in values.items() if key not in ("clock", *LABELS)]
    varied = call.verb == "study" or any(call.options.get(name) for name in ("vary", "table", "plans"))
    task = f"study {call.options['name']}" if call.verb == "study" else call.verb
    sentences = [
        f"We used attofox {versions()['attofox']} ({task}).",
        _how(call, runs or call.options.get("runs")),
        *_design(call),
        f"The {'base values' if varied else 'values'} were {listed(shown)}; rates are per unit of time, and the start "
        f"is in densities."
        if shown
        else "",
        _DECLINE if shown and scenario.each("r").min() < 0 else "",
        "" if seed is None else f"The random seed was {seed}.",
    ]
    return textwrap.fill(" ".join(filter(None, sentences)), 100, break_on_hyphens=False)
