"""The warnings that put a whole stochastic fit in doubt. Its scenario carries them, so later results repeat them."""

from experiments.common.formatting import listed
from experiments.inference.stochastic.chains import SETTLED
from experiments.inference.stochastic.model import FINAL_ZEROS, Model
from experiments.inference.stochastic.posterior import MANY_ANIMALS, Posterior
from experiments.inference.stochastic.prediction_errors import PredictionErrors
from meanfield.scenario.labels import PLAIN_LABELS, Labels


def scenario_warnings(posterior: Posterior, labels: Labels = PLAIN_LABELS) -> list[str]:
    """Return what the fit had to assume, and any reason not to trust its draws."""
    warnings = _assumptions(posterior.model, labels)

    faults = []
    for name, errors in posterior.prediction_errors.items():
        faults += _prediction_faults(labels.species(name), errors)
    if faults:
        warnings.append(
            "The fitted model cannot follow the census, so do not trust its estimates or a risk that is made from "
            f"them. {' '.join(faults)} {_what_to_try(posterior.model, labels)}"
        )

    if posterior.diagnostics.is_linear_only and posterior.fewest_animals < MANY_ANIMALS:
        cause = "would take too long on this census"
        if posterior.diagnostics.status == "failed":
            cause = "could not follow these counts in good time, perhaps because of a sudden jump in them"
        warnings.append(
            f"The fit used only a linear approximation, because the exact method {cause}. That approximation can "
            f"mislead where animals are few, and here a species falls to about {max(posterior.fewest_animals, 1):.0f}."
        )
    if posterior.r_hat >= SETTLED:
        warnings.append(
            f"The fit's Markov chains do not agree (R-hat {posterior.r_hat:.2f}), so its intervals and draws are "
            "rough. Fit again with a key held by --set, or with a simpler --model."
        )
    return warnings


def _assumptions(model: Model, labels: Labels) -> list[str]:
    """Return what the fit had to assume about a species that was never counted, or whose counts end in zeros."""
    warnings = []
    for name in model.never_counted:
        warning = (
            f"The {labels.species(name)} were never counted, so their number, their risk and the rates that depend on "
            "them rest on the fit's priors and on the other species' swings. Give the fit what you know, with --set."
        )
        if name == "predators":
            warning += f" If the {labels.prey} live alone, fit with --set predators=0."
        warnings.append(warning)
    for name in model.taken_as_lost:
        warnings.append(
            f"The counts of {labels.species(name)} end in {FINAL_ZEROS} or more zeros, so the fit took them to be "
            f"lost. If some are left that the census missed, give their density with --set {name}=VALUE when you use "
            "this scenario."
        )
    return warnings


def _prediction_faults(species: str, errors: PredictionErrors) -> list[str]:
    """Return a sentence for each check that the predictions of one species fail."""
    sentences = []
    if errors.biased:
        side = "higher" if errors.bias > 0 else "lower"
        sentences.append(f"The counts of {species} are mostly {side} than it predicts from the counts before.")
    if errors.trending:
        way = "rise above" if errors.trend > 0 else "fall below"
        sentences.append(f"As time goes on, the counts of {species} {way} its predictions.")
    if errors.changed_recently:
        side = "above" if errors.recent > 0 else "below"
        sentences.append(f"The last few counts of {species} lie far {side} its predictions.")
    return sentences


def _what_to_try(model: Model, labels: Labels) -> str:
    """Return changes to the fit that may let it follow the census, the likeliest first."""
    ideas = []
    held_core_keys = [key for key in ("r", "K", "b", "s", "C") if key in model.held]
    if held_core_keys:
        ideas.append(f"leave {listed(held_core_keys)} free, without --set")
    if "K" not in model.rates and "K" not in model.held:
        ideas.append(f"give --model logistic, if the {labels.possessive('prey')} growth levels off")
    if len(model.species) == 2:
        ideas.append("check which species is which")
        if "handling" not in model.rates:
            ideas.append(f"give --free handling, if the {labels.predators} can be satiated")
    ideas.append("leave the early counts out of the file, if conditions changed during the census")
    return f"What to try: {'; '.join(ideas)}."
