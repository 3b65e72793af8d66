"""The words for `extinction --sources`: the risks from demographic chance, from bad years, and from both."""

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import percent
from experiments.reports.risks import species_words, subjects
from experiments.statistics.draws import already_lost, species_at_stake
from experiments.statistics.risks import Risk, taking_part
from meanfield import Scenario
from meanfield.scenario.labels import Labels

Sources = dict[str, dict[str, Risk]]  # by source of chance, and then by species


def sources_paragraph(scenario: Scenario, sources: Sources, without_chance: float, labels: Labels) -> str:
    """Return the three risks in sentences. No kind of chance is blamed for a loss that happens without it.

    `without_chance` is the share of runs in which the equations lose the species even in the average year.
    """
    who = species_at_stake(scenario)
    species = "a species" if who == "either" else f"the {labels.species(who)}"
    shares = {source: percent(risks[who].probability or 0) for source, risks in sources.items()}
    lost_at_start = already_lost(scenario)
    includes_lost_draws = bool(lost_at_start) if who == "either" else who in lost_at_start

    if without_chance or includes_lost_draws:
        years = ", with random good and bad years," if scenario.meets_bad_years else ""
        sentences = [
            f"In the average year, simulated individuals lose {species} in {shares['demographic']} of runs.",
            f"The equations{years} do so in {shares['environmental']}.",
            f"The scenario as given does so in {shares['both']}.",
        ]
    else:
        sentences = [
            f"With demographic chance alone, the risk of losing {species} is {shares['demographic']}.",
            f"With bad years alone, it is {shares['environmental']}.",
            f"With both together, it is {shares['both']}.",
        ]
    if without_chance:
        threshold = f"the cutoff of {scenario.cutoff:g}" if scenario.cutoff > 1 else "one animal"
        sentences += [
            f"In {percent(without_chance)} of runs the equations lose {species} even in the average year, so bad years "
            "are not the cause there.",
            f"The cause is that the count falls below {threshold}, and a rule then removes the species.",
        ]
    sentences.append("The demographic and environmental risks do not add up to the combined risk.")
    if includes_lost_draws:
        sentences.append("Each of the three counts the draws that start without a species.")
    elif scenario.uncertain:
        sentences.append("Each of the three is an average over the draws.")
    return " ".join(sentences)


def source_names(scenario: Scenario) -> dict[str, str]:
    """Return the sources to show, each with a name that says what ran. Those that repeat another are left out."""
    names = {}
    if scenario.animals_differ:
        names["identical"] = "identical animals"
    if scenario.has_sexes and scenario.has_types:
        names["sexes"] = "sexes alone"
        names["types"] = "types alone"
    if scenario.meets_bad_years:
        names["demographic"] = "demographic chance alone"
        names["environmental"] = "bad years alone"
    else:
        names["environmental"] = "the equations"
    names["both"] = "the scenario as given"
    return names


def source_methods(scenario: Scenario) -> list[str]:
    """Return, for a paper, what was simulated beside the scenario itself."""
    found = []
    if scenario.meets_bad_years:
        found.append(
            "To separate the sources of risk, we also simulated demographic and environmental stochasticity alone."
        )
    if scenario.animals_differ:
        cases = "identical animals with the mean traits"
        if scenario.has_sexes and scenario.has_types:
            cases += ", those animals with sexes, and the types without sexes"
        where = " in a constant environment" if scenario.meets_bad_years else ""
        found.append(f"For comparison, we also simulated{where} {cases}.")
        found.append("Differences between risks have Newcombe's 95% intervals.")
    return found


def sources_grid(scenario: Scenario, sources: Sources, labels: Labels) -> Block:
    """Return a grid with a row for each source of chance, and a column for each species and for either."""
    within = labels.within(scenario.times[-1])
    shown = subjects(scenario)
    rows = [
        ["what was simulated", *(f"risk of losing {species_words(scenario, who, labels)} {within}" for who in shown)]
    ]
    for source, name in source_names(scenario).items():
        risks = sources[source]
        row = [name]
        for who in shown:
            is_unknown = who in taking_part(scenario) and risks[who].low is None
            has_no_chance = source == "environmental" and not (scenario.meets_bad_years or scenario.uncertain)
            if is_unknown:
                row.append("not followed")
            elif has_no_chance and risks[who].probability is not None:
                row.append(percent(risks[who].probability or 0))
            else:
                row.append(str(risks[who]))
        rows.append(row)
    return Grid(rows)
