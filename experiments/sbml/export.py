"""`export`: a scenario as SBML, for other simulators. A test holds these kinetic laws to the model's own rates."""

import html
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from experiments.batches.jobs import warned
from experiments.common.arguments import checked
from experiments.io.scenarios import load_scenario
from meanfield import InputError, LimitError, Scenario
from meanfield.errors import choose
from meanfield.model.parameters import parameters
from meanfield.model.rates import young_per_kill
from meanfield.scenario.loading import Source
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.unused_values import scenario_warnings
from meanfield.scenario.variants import single_patch

MAX_PATCHES, MAX_LINKS = 1000, 20_000
_TWIN = "This scenario is discrete, and the export is its continuous twin, whose risks can be very different."


class Reaction(NamedTuple):
    name: str
    taken: dict[str, int]
    made: dict[str, int]
    law: str


def _refuse(scenario: Scenario) -> None:
    inexact = {
        "weather": scenario.has_weather,
        "catastrophes": any(scenario.catastrophe_mortality),
        "actions": bool(scenario.actions),
        "draws": bool(scenario.draws),
        "cutoff": bool(scenario.cutoff),
        "conversion=tally": scenario.conversion == "tally",
        "predator_growth=tanner": scenario.predator_growth == "tanner",
    }
    if used := [name for name, is_used in inexact.items() if is_used]:
        raise InputError(f"Plain SBML reactions cannot say {', '.join(used)} exactly. Turn that off with --set.")
    links = scenario.size * (scenario.size - 1) if scenario.network.island else len(scenario.network.share)
    if scenario.size > MAX_PATCHES or links * scenario.moving > MAX_LINKS:
        raise LimitError(f"An export takes up to {MAX_PATCHES:,} patches and {MAX_LINKS:,} links. Use fewer.")


def _positive(text: str) -> str:
    """The larger of a value and zero, written with arithmetic alone.

    Many simulators lack `piecewise`. GillesPy2's Python solvers cannot read `abs`, because they take its letters for
    the parameters `b` and `s`. The square is a product, because libSBML prints a power of a power without its
    brackets, and GillesPy2 then computes something else.
    """
    return f"(({text} + (({text}) * ({text}))^0.5) / 2)"


def _response(patch: Scenario) -> str:
    """The kills of one predator in a unit of time. Names in braces are those of a patch."""
    reached = _positive("({prey} / {area} - {refuge})") if patch.refuge else "({prey} / {area})"
    if patch.response:
        ramps = (
            f"{slope!r} * ({_positive(f'({reached} - {start!r})')} - {_positive(f'({reached} - {start + width!r})')})"
            for start, width, slope in parameters(patch).segments.tolist()
        )
        return f"({' + '.join(ramps)})"
    found = "{b} * " + reached + "^{hill}" * (patch.hill != 1)
    return f"({found} / (1 + {{handling}} * {found}))" if patch.handling else f"({found})"


def _prey_growth(patch: Scenario) -> Iterator[Reaction]:
    """The reactions that hold `r`. A negative `r` is a death rate, and gives neither births nor crowding."""
    if patch.r < 0:
        birth_rate = "{turnover}" if patch.turnover else None
    else:
        birth_rate = "({r} + {turnover})" if patch.turnover else "{r}"
    if birth_rate:
        law = "{prey} * " + birth_rate
        if patch.allee:
            law += " * {prey} / ({prey} + {allee} * {area})"
        yield Reaction("prey_birth", {"prey": 1}, {"prey": 2}, law)
    if patch.r < 0:
        yield Reaction("prey_decline", {"prey": 1}, {}, "(0 - {r}) * {prey}")
    elif patch.K < math.inf:
        yield Reaction("prey_crowding", {"prey": 1}, {}, "{r} * {prey} * {prey} / ({K} * {area})")


def _local(patch: Scenario) -> Iterator[Reaction]:
    """A patch's own reactions. A name that is a key is left out where that key is 0."""
    x, y = SPECIES
    kills = "{predators} * " + _response(patch)
    yield from _prey_growth(patch)
    if patch.predator_growth == "prey":
        yield Reaction("kill", {x: 1, y: 1}, {y: 1}, kills)
        yield Reaction("predator_birth", {x: 1, y: 1}, {x: 1, y: 2}, "{b} / {C} * {prey} / {area} * {predators}")
    else:
        certain = int(young_per_kill(parameters(patch), patch.C)[0])
        more = f"(1 / {{C}} - {certain})" if certain else "(1 / {C})"
        yield Reaction("kill", {x: 1, y: 1}, {y: 1 + certain}, f"{kills} * (1 - {more})")
        yield Reaction("kill_and_birth", {x: 1, y: 1}, {y: 2 + certain}, f"{kills} * {more}")
    yield Reaction("predator_death", {y: 1}, {}, "{s} * {predators}")
    optional = [
        Reaction("turnover", {x: 1}, {}, "{turnover} * {prey}"),
        Reaction("predator_crowding", {y: 1}, {}, "{predator_crowding} * {predators} * {predators} / {area}"),
        *(Reaction(f"harvest_{who}", {who: 1}, {}, f"{{harvest_{who}}} * {{{who}}}") for who in SPECIES),
        *(Reaction(f"immigration_{who}", {}, {who: 1}, f"{{immigration_{who}}} * {{area}}") for who in SPECIES),
    ]
    yield from (reaction for reaction in optional if getattr(patch, reaction.name))


class _Names(dict):
    """Gives a patch's species and parameters their names as a law asks for them, and notes the values."""

    def __init__(self, scenario: Scenario, place: int, values: dict[str, float]) -> None:
        self.scenario, self.place, self.numbers = scenario, place, values

    def __missing__(self, key: str) -> str:
        each = self.scenario.each(key)
        shared = self.scenario.size == 1 or (key not in SPECIES and (each == each[0]).all())
        self[key] = name = key if shared else f"{key}_{self.place + 1}"
        self.numbers |= {} if key in SPECIES else {name: float(each[self.place])}
        return name


def _moves(scenario: Scenario, names: list[_Names], place: int) -> Iterator[Reaction]:
    network, own = scenario.network, names[place]
    ways = slice(*network.first[place : place + 2])
    shares = dict(zip(network.target[ways].tolist(), network.share[ways].tolist(), strict=True))
    if network.island:
        shares = {other: 1 / (scenario.size - 1) for other in range(scenario.size) if other != place}
    for who in SPECIES:
        fleeing = who == "prey" and scenario.each("flight")[place]
        if not (shares and (fleeing or scenario.each(f"dispersal_{who}")[place])):
            continue
        law = f"{{{who}}} * ({{dispersal_{who}}}{' + {flight} * {predators} / {area}' if fleeing else ''})".format_map(
            own
        )
        for other, share in shares.items():
            yield Reaction(
                f"{own[who]}_to_{other + 1}",
                {own[who]: 1},
                {names[other][who]: 1},
                f"{law} * {share!r} * {own['dispersal_survival']}",
            )
        if scenario.dispersal_survival < 1:
            yield Reaction(
                f"{own[who]}_lost_travelling",
                {own[who]: 1},
                {},
                f"{law} * {sum(shares.values())!r} * (1 - {own['dispersal_survival']})",
            )


def _titles(scenario: Scenario, names: list[_Names]) -> dict[str, str]:
    """For the identifier of each species in each of several patches, a title that holds the patch's name."""
    if scenario.size == 1:
        return {}
    patches = zip(names, scenario.names, strict=True)
    return {own[who]: f"{who} in patch {patch}" for own, patch in patches for who in SPECIES}


def _notes(scenario: Scenario) -> list[str]:
    """What a reader of the file needs to know, as paragraphs."""
    notes = [
        f"From attofox. Species are individuals, and no ceiling stops a run. Simulate to t = {scenario.horizon:g}.",
        'In GillesPy2, call model.run(algorithm="SSA"). Without that, it solves the deterministic equations.',
    ]
    if scenario.discrete:
        notes.append(_TWIN)
    named = [f"{place} is {name}" for place, name in enumerate(scenario.names, 1) if name != str(place)]
    if named:
        notes.append(f"The patches are numbered: {', '.join(named)}.")
    return notes


def _document(
    sbml: Any,
    counts: dict[str, float],
    titles: dict[str, str],
    values: dict[str, float],
    reactions: list[Reaction],
    notes: list[str],
) -> str:
    """The text of the SBML file. `counts`, `titles` and `values` are by identifier."""

    def filled(element: Any, **fields: Any) -> Any:
        for name, value in fields.items():
            getattr(element, f"set{name}")(value)
        return element

    document = sbml.SBMLDocument(3, 2)
    model = filled(document.createModel(), Id="attofox", SubstanceUnits="item", ExtentUnits="item")
    paragraphs = "".join(f"<p>{html.escape(note, quote=False)}</p>" for note in notes)
    model.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')
    filled(model.createCompartment(), Id="habitat", Size=1.0, Constant=True, SpatialDimensions=3)
    for name, count in counts.items():
        amounts = {"InitialAmount": count, "SubstanceUnits": "item", "HasOnlySubstanceUnits": True}
        created = filled(model.createSpecies(), Id=name, Compartment="habitat", **amounts)
        filled(created, BoundaryCondition=False, Constant=False)
        if name in titles:
            created.setName(titles[name])
    for name, value in values.items():
        filled(model.createParameter(), Id=name, Value=value, Constant=True)
    for name, taken, made, law in reactions:
        reaction = filled(model.createReaction(), Id=f"on_{name}", Reversible=False)
        for create, side in ((reaction.createReactant, taken), (reaction.createProduct, made)):
            for species, count in side.items():
                filled(create(), Species=species, Stoichiometry=count, Constant=True)
        for species in sorted(counts.keys() & {*re.findall(r"\w+", law)} - {*taken, *made}):
            filled(reaction.createModifier(), Species=species)
        reaction.createKineticLaw().setMath(sbml.parseL3Formula(law))
    return sbml.writeSBMLToString(document)


@checked
def export(scenario: Source = "patch", *, format: str = "sbml", **changes: Any) -> str:
    """The scenario on the continuous clock, as the text of an SBML Level 3 Version 2 file. It needs the `sbml` extra.

    >>> "<sbml" in attofox.export("logistic")
    True
    """
    choose("format", format, ["sbml"])
    _refuse(scenario := load_scenario(scenario, **changes))
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "export needs libSBML. Install attofox with its sbml extra: pip install '.[sbml]' in its folder."
        ) from None
    warned([_TWIN, *scenario_warnings(scenario)] if scenario.discrete else scenario_warnings(scenario))
    values: dict[str, float] = {}
    names, reactions = [_Names(scenario, place, values) for place in range(scenario.size)], []
    for place, own in enumerate(names):
        for name, taken, made, law in _local(single_patch(scenario, place)):
            before, after = ({own[who]: count for who, count in side.items()} for side in (taken, made))
            reactions.append(Reaction(name + f"_{place + 1}" * (scenario.size > 1), before, after, law.format_map(own)))
        reactions += _moves(scenario, names, place) if scenario.moving else ()
    counts = {
        own[who]: start[i]
        for own, start in zip(names, scenario.starts(whole=True).T.tolist(), strict=True)
        for i, who in enumerate(SPECIES)
    }
    return _document(libsbml, counts, _titles(scenario, names), values, reactions, _notes(scenario))
