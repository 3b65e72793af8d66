"""What is asked of a fit, and the checks that it can be done."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.io.record import Call
from experiments.io.spreadsheets.reader import Table
from meanfield import InputError, LimitError, Scenario
from meanfield.scenario.scenario import SPECIES

MAX_STOCHASTIC_ROWS = 5000
_FEWEST_TIMES = 3  # at which a species is counted above zero


@dataclass(frozen=True)
class FitRequest:
    """The arguments of `fit` that change its numbers, apart from those that say how to read the file."""

    model: str
    fixed: dict[str, Any]
    free: list[str]
    area: float | None
    prey_scale: float
    predators_scale: float
    stochastic: bool
    error: str | None
    sigma: float | None
    seed: int | None

    @property
    def prey_live_alone(self) -> bool:
        return self.fixed.get("predators") == 0

    @property
    def one_species_will_do(self) -> bool:
        """Whether the census may lack one of the species."""
        return self.stochastic or self.prey_live_alone

    @property
    def is_rescaled(self) -> bool:
        return self.prey_scale != 1 or self.predators_scale != 1

    def call(self, counts: pd.DataFrame, scenario: Scenario) -> Call:
        """Return the call that repeats this fit from its `counts`, without the user's file."""
        options = {name: value for name, value in vars(self).items() if value is not None or name == "area"}
        options["series"] = "series" if "series" in counts else None
        options["dates"] = "numbers"
        options["data"] = counts.to_dict("list")
        return Call("fit", scenario, options)


def require_positive(**options: float | None) -> None:
    """Refuse any option that is given, and is not a positive finite number."""
    for name, value in options.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"--{name.replace('_', '-')} {value:g} is not allowed: give a positive number.")


def refuse_without_stochastic(**options: object) -> None:
    """Refuse any of these options that is given, because only a stochastic fit uses it."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name} belongs to --stochastic. Add that, or leave it out.")


def check_counts(table: Table, counts: pd.DataFrame, request: FitRequest) -> None:
    """Refuse counts that are too few, too many or of the wrong kind for the fit that is asked."""
    if request.prey_live_alone and (counts.predators > 0).any():
        raise InputError(f"--set predators=0 says that the prey live alone, and {table.name} counts predators.")

    scarce = [name for name in SPECIES if counts.time[counts[name] > 0].nunique() < _FEWEST_TIMES]
    allowed_scarce = 1 if request.one_species_will_do else 0
    if len(scarce) > allowed_scarce:
        message = f"{table.name} has {scarce[0]} above zero at fewer than three times, which is too few to fit."
        if len(scarce) == 1:
            message += " --stochastic can fit one species that was counted alone."
        if "prey" not in scarce:
            message += " If the prey have no predators, give --set predators=0."
        raise InputError(message)

    if request.stochastic and len(counts) > MAX_STOCHASTIC_ROWS:
        raise LimitError(
            f"{len(counts):,} rows are past the limit of {MAX_STOCHASTIC_ROWS:,} for --stochastic. "
            "Fit a part, with --where."
        )
    if request.error == "poisson" and (counts[list(SPECIES)] % 1 > 0).any(axis=None):
        raise InputError(
            f"--error poisson needs whole counts, and {table.name} has fractions. Use lognormal or normal."
        )
