"""The warnings that put a whole plain fit in doubt. Its scenario carries them, so later results repeat them."""

from experiments.common.formatting import listed, number, percent
from experiments.inference.census.diagnosis import Decline
from meanfield.scenario.labels import PLAIN_LABELS, Labels

_POOR_SHARE = 0.5  # of the variance in a species' log counts


def scenario_warnings(
    explained: dict[str, float], declines: dict[str, Decline], labels: Labels = PLAIN_LABELS
) -> list[str]:
    """Return a warning if the fit explains little, and one for each decline that its scenario starts before."""
    warnings = []
    poor_shares = [
        f"{percent(max(share, 0))} of the variation in log {labels.species(name)}"
        for name, share in explained.items()
        if share < _POOR_SHARE
    ]
    if poor_shares:
        advice = "Check which species is which" if len(explained) == 2 else "Give --stochastic"
        warnings.append(f"The fit is poor: it explains {listed(poor_shares)}. {advice}, or try another --model.")
    for name, (first, last) in declines.items():
        warnings.append(
            f"The fitted {labels.species(name)} fall from {number(first, 3)} to {number(last, 3)}, and the fitted "
            f"scenario starts at the first count. For the risk from the last count on, give --set {name}={last:.3g}, "
            "or fit with --stochastic."
        )
    return warnings
