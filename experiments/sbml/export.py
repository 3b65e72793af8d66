"""The verb `export`: a scenario as an SBML file, for other simulators."""

import html
from typing import Any

from experiments.batches.jobs import log_warnings
from experiments.common.arguments import checked
from experiments.io.scenarios import load_scenario
from experiments.sbml.reactions import Reaction, ReactionNetwork
from meanfield import InputError, LimitError, Scenario
from meanfield.errors import choose
from meanfield.scenario.declaration import DIFFERENCES
from meanfield.scenario.loading import Source
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.unused_values import scenario_warnings

MAX_PATCHES = 1000
MAX_LINKS = 20_000
_CLOCK_WARNING = (
    "This scenario is discrete, and the export has the same rates in continuous time, whose risks can "
    "be very different."
)


@checked
def export(scenario: Source = "patch", *, format: str = "sbml", **changes: Any) -> str:
    """Write a scenario on the continuous clock as SBML Level 3 Version 2. It needs the `sbml` extra.

    Parameters
    ----------
    scenario : Scenario, str or path
        A scenario, the name of a preset, or a TOML file.
    format : str
        The format to write. The only one is "sbml".
    **changes
        Scenario keys to change, such as ``C=2.5``.

    Returns
    -------
    str
        The text of the file. Its species are counted in individuals.

    Raises
    ------
    InputError
        If the scenario uses something that plain reactions cannot state exactly, such as weather, or it has types or
        sexes.

    Examples
    --------
    >>> "<sbml" in attofox.export("logistic")
    True
    """
    choose("format", format, ["sbml"])
    scenario = load_scenario(scenario, **changes)
    _check_exportable(scenario)
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "export needs libSBML. Install attofox with its sbml extra: pip install '.[sbml]' in its folder."
        ) from None
    warnings = scenario_warnings(scenario)
    if scenario.discrete:
        warnings.insert(0, _CLOCK_WARNING)
    log_warnings(warnings)
    return _document(libsbml, ReactionNetwork(scenario))


def _check_exportable(scenario: Scenario) -> None:
    """Refuse what SBML could only approximate, animals that differ, and a landscape that is too large."""
    if scenario.animals_differ:
        keys = [key for key in scenario.changed() if key in DIFFERENCES]
        raise InputError(
            f"export covers animals that are all alike, so it cannot take {', '.join(keys)}. Turn that off with --set."
        )
    in_use = {
        "weather": scenario.has_weather,
        "catastrophes": any(scenario.catastrophe_mortality),
        "actions": bool(scenario.actions),
        "draws": bool(scenario.draws),
        "cutoff": bool(scenario.cutoff),
        "conversion=tally": scenario.conversion == "tally",
        "predator_growth=tanner": scenario.predator_growth == "tanner",
    }
    inexact = [name for name, is_used in in_use.items() if is_used]
    if inexact:
        raise InputError(f"Plain SBML reactions cannot express {', '.join(inexact)} exactly. Turn that off with --set.")
    links = scenario.size * (scenario.size - 1) if scenario.network.island else len(scenario.network.share)
    if scenario.size > MAX_PATCHES or (scenario.moving and links > MAX_LINKS):
        raise LimitError(f"An export takes up to {MAX_PATCHES:,} patches and {MAX_LINKS:,} links. Use fewer.")


def _document(libsbml: Any, network: ReactionNetwork) -> str:
    """Return the text of the SBML file."""
    document = libsbml.SBMLDocument(3, 2)
    model = _with(document.createModel(), Id="attofox", SubstanceUnits="item", ExtentUnits="item")
    paragraphs = "".join(f"<p>{html.escape(note, quote=False)}</p>" for note in _notes(network.scenario))
    model.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')
    _with(model.createCompartment(), Id="habitat", Size=1.0, Constant=True, SpatialDimensions=3)
    _add_species(model, network)
    for name, value in network.parameters.items():
        _with(model.createParameter(), Id=name, Value=value, Constant=True)
    for reaction in network.reactions:
        _add_reaction(libsbml, model, reaction, network)
    return libsbml.writeSBMLToString(document)


def _add_species(model: Any, network: ReactionNetwork) -> None:
    """Add the prey and the predators of each patch, with their starting counts."""
    scenario = network.scenario
    starts = scenario.starts(whole=True)
    for patch, patch_name in enumerate(scenario.names):
        for species, count in zip(SPECIES, starts[:, patch].tolist(), strict=True):
            element = _with(
                model.createSpecies(),
                Id=network.identifier(species, patch),
                Compartment="habitat",
                InitialAmount=count,
                SubstanceUnits="item",
                HasOnlySubstanceUnits=True,
                BoundaryCondition=False,
                Constant=False,
            )
            if scenario.size > 1:
                element.setName(f"{species} in patch {patch_name}")


def _add_reaction(libsbml: Any, model: Any, reaction: Reaction, network: ReactionNetwork) -> None:
    """Add a reaction. A species that sets its rate, and is not changed by it, is a modifier."""
    element = _with(model.createReaction(), Id=f"on_{reaction.name}", Reversible=False)
    for species, change in reaction.changes.items():
        if change:
            reference = element.createProduct() if change > 0 else element.createReactant()
            _with(reference, Species=species, Stoichiometry=abs(change), Constant=True)
    for name in sorted(set(reaction.identifiers)):
        if name not in network.parameters and not reaction.changes.get(name):
            _with(element.createModifier(), Species=name)
    element.createKineticLaw().setMath(libsbml.parseL3Formula(str(reaction.law)))


def _notes(scenario: Scenario) -> list[str]:
    """Return what a reader of the file needs to know, as paragraphs."""
    notes = [
        f"From attofox. Species are individuals, and no ceiling stops a run. Simulate to t = {scenario.horizon:g}.",
        'In GillesPy2, call model.run(algorithm="SSA"). Without that, it solves the deterministic equations.',
    ]
    if scenario.discrete:
        notes.append(_CLOCK_WARNING)
    named = [f"{number} is {name}" for number, name in enumerate(scenario.names, 1) if name != str(number)]
    if named:
        notes.append(f"The patches are numbered: {', '.join(named)}.")
    return notes


def _with(element: Any, **attributes: Any) -> Any:
    """Set some attributes of a libSBML element, and return it."""
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element
