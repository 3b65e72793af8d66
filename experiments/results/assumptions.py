"""What a scenario's model assumes, and which sources of risk it leaves out."""

from experiments.common.formatting import listed
from meanfield import Scenario
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES


def _species_taking_part(scenario: Scenario) -> list[str]:
    return [species for species, present in zip(SPECIES, scenario.present, strict=True) if present] or list(SPECIES)


def _without_sexes(scenario: Scenario, labels: Labels) -> list[str]:
    species = _species_taking_part(scenario)
    return [f"the {labels.species(name)}" for name in species if not getattr(scenario, f"sexes_{name}")]


def assumptions(scenario: Scenario, labels: Labels) -> list[str]:
    """Return the assumptions of a scenario's model, one to a sentence or two."""
    names = listed(f"the {labels.species(name)}" for name in _species_taking_part(scenario))
    place = "one well-mixed patch" if scenario.size == 1 else f"{scenario.size:,} patches, each of them well mixed"
    found = [f"The model has only {names}. They live in {place}."]
    if scenario.discrete:
        found.append(f"Time passes in steps of {labels.duration(scenario.dt)}. Births and deaths come once a step.")
    else:
        found.append("Time is continuous. Births and deaths can happen at any moment.")

    found.append("Animals have no ages. A newborn can hunt, breed and die like an adult.")
    if scenario.has_types:
        found.append("Each animal keeps one type for life. There are no genes and no inbreeding.")
    else:
        found.append("All animals of a species have the same rates. There are no genes and no inbreeding.")
    without_sexes = _without_sexes(scenario, labels)
    if without_sexes:
        found.append(f"There are no sexes in {listed(without_sexes)}, so one animal can breed alone.")

    if scenario.meets_bad_years:
        found.append("Bad years come at random. The environment has no long-term trend.")
    else:
        found.append("The environment is constant. There are no bad years and no catastrophes.")
    if not any(scenario.immigration):
        found.append("No animals arrive from outside by themselves.")
    if scenario.actions:
        found.append("The planned releases and removals always take place. Released animals behave like the others.")
    if scenario.uncertain:
        found.append(f"The values of {listed(scenario.uncertain)} are uncertain. All others are taken as exact.")
    else:
        found.append("The values of the parameters are taken as exact.")
    return found


def sources_left_out(scenario: Scenario, labels: Labels, has_individuals: bool = True) -> list[str]:
    """Return the sources of risk that a scenario leaves out although the model could have them."""
    left_out = []
    if not has_individuals:
        left_out.append("chance births and deaths (demographic stochasticity)")
    if not any(draw.has_weather for draw in scenario.extremes):
        left_out.append("good and bad years")
    if not any(any(draw.catastrophe_mortality) for draw in scenario.extremes):
        left_out.append("catastrophes")
    if not scenario.uncertain:
        left_out.append("uncertainty in the parameters")
    if not scenario.has_types:
        left_out.append("differences between animals")
    without_sexes = _without_sexes(scenario, labels)
    if without_sexes:
        left_out.append(f"the need for a mate in {listed(without_sexes)}")
    return left_out
