"""The words for `extinction --red-list`."""

from experiments.common.blocks import Block, Grid, sentences
from experiments.common.formatting import listed, percent
from experiments.results.assumptions import sources_left_out
from experiments.statistics.risks import Risk
from experiments.viability.red_list import CRITERIA, LONGEST_TIME, CategoryRisk, RedListing
from meanfield import Scenario
from meanfield.scenario.labels import Labels

METHOD = (
    "We compared each species' risk of extinction with the thresholds of IUCN Red List criterion E: 50% within 10 "
    "years or 3 generations (Critically Endangered), 20% within 20 years or 5 generations (Endangered), and 10% within "
    "100 years (Vulnerable), taking the longer of the two times, up to 100 years."
)
_CAVEAT = (
    "This is one input to a Red List assessment, and not an assessment. A full one also applies criteria A to D, "
    "and covers the whole species or a defined region."
)


def _assessed(listings: dict[str, RedListing]) -> dict[str, RedListing]:
    return {species: listing for species, listing in listings.items() if listing.risks}


def _category_name(category: str) -> str:
    return f"{CRITERIA[category].name} ({category})"


def _risk_text(risk: CategoryRisk, is_exact: bool) -> str:
    return percent(risk.probability or 0, 4) if is_exact else Risk.__str__(risk)


def _possible_categories(listing: RedListing) -> tuple[str | None, str | None]:
    """Return the most and the least threatened category that the intervals allow."""
    worst = next((name for name, risk in listing.risks.items() if risk.is_met or risk.straddles), None)
    best = next((name for name, risk in listing.risks.items() if risk.is_met and not risk.straddles), None)
    return worst, best


def red_list_answer(listings: dict[str, RedListing], labels: Labels, is_exact: bool) -> str:
    """Return each species' category, with the risk that decides it. The more threatened species comes first."""
    ranks = [*CRITERIA, None]

    def safety(item: tuple[str, RedListing]) -> tuple[int, float]:
        _, listing = item
        return ranks.index(listing.category), -(listing.risks["VU"].probability or 0)

    found: list[str] = []
    for species, listing in sorted(_assessed(listings).items(), key=safety):
        subject = f"the {labels.species(species)}" if not found else f"The {labels.species(species)}"
        outcome = (
            f"qualify as {_category_name(listing.category)}" if listing.category else "do not qualify as threatened"
        )
        if len(set(_possible_categories(listing))) > 1:
            outcome += " (this is uncertain)"
        risk = listing.risks[listing.category or "VU"]
        found.append(
            f"{subject} {outcome}: "
            f"their risk of extinction within {risk.years:g} years is {_risk_text(risk, is_exact)}."
        )
    return f"Under Red List criterion E, {sentences(*found)}"


def red_list_blocks(
    scenario: Scenario, listings: dict[str, RedListing], labels: Labels, is_exact: bool, has_individuals: bool
) -> list[Block]:
    """Return the three risks of each species, any that are too close to call, and what a reader must bear in mind."""
    rows = [
        ["species", "category", "threshold of risk", "time (years)", "risk of extinction in that time", "threshold met"]
    ]
    for species, listing in _assessed(listings).items():
        for category, risk in listing.risks.items():
            outcome = "yes" if risk.is_met else "no"
            if risk.straddles:
                outcome += ", but unsure"
            needed = percent(risk.threshold)
            rows.append(
                [labels.species(species), category, needed, f"{risk.years:g}", _risk_text(risk, is_exact), outcome]
            )
    note = sentences(f"{_generations(listings, labels)}.", "" if is_exact else "Brackets hold 95% intervals.")
    return [
        Grid(rows, note=note),
        _straddling_paragraph(listings, labels, is_exact),
        _left_out_paragraph(scenario, labels, has_individuals),
        _releases_paragraph(scenario),
        _CAVEAT,
    ]


def _generations(listings: dict[str, RedListing], labels: Labels) -> str:
    times = [
        f"{listing.generation:g} {'year' if listing.generation == 1 else 'years'} for the {labels.species(species)}"
        for species, listing in _assessed(listings).items()
    ]
    return f"The generation time is {listed(times)}"


def red_list_methods(listings: dict[str, RedListing], labels: Labels) -> list[str]:
    """Return how the categories were found, for a paper."""
    return [METHOD, f"{_generations(listings, labels).replace('time is', 'time was', 1)}."]


def _straddling_paragraph(listings: dict[str, RedListing], labels: Labels, is_exact: bool) -> str:
    """Return the thresholds that lie inside an interval, and whether that leaves the category open."""
    found = []
    is_any_open = False
    for species, listing in _assessed(listings).items():
        if not listing.straddles:
            continue
        thresholds = listed(f"{percent(listing.risks[name].threshold)} for {name}" for name in listing.straddles)
        found.append(
            f"For the {labels.species(species)}, the interval straddles the threshold of {thresholds}: "
            "the risk could be on either side."
        )
        worst, best = _possible_categories(listing)
        if worst == best:
            found.append("That does not change their category.")
        else:
            found.append(
                f"So their category could be as high as {worst}, or "
                f"{f'as low as {best}' if best else 'not threatened'}."
            )
            is_any_open = True
    if is_any_open and not is_exact:
        found.append("More --runs would narrow the intervals.")
    return sentences(*found)


def _left_out_paragraph(scenario: Scenario, labels: Labels, has_individuals: bool) -> str:
    left_out = sources_left_out(scenario, labels, has_individuals)
    never = "inbreeding, age structure, disease or any trend in the habitat"
    if not left_out:
        return f"The model has no {never}. So the true risk may be higher."
    return (
        f"This scenario leaves out these sources of risk: {'; '.join(left_out)}. Nor does the model have {never}. "
        "So the true risk may be higher."
    )


def _releases_paragraph(scenario: Scenario) -> str:
    if not (any(scenario.released) or any(scenario.immigration)):
        return ""
    return (
        "A species counts as extinct from the first time that it has no animals, even if releases or immigrants "
        f"bring it back within the {LONGEST_TIME} years."
    )
