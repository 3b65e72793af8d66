"""The limit on the work of a solver of the differential equations."""

from meanfield.errors import LimitError

MAX_SOLVER_STEPS = 400_000


def too_many_steps(time: float, limit: int = MAX_SOLVER_STEPS) -> LimitError:
    """Return the error for equations that could not be followed past a time."""
    return LimitError(
        f"The differential equations could not be followed past t = {time:.6g} within the limit of "
        f"{limit:,} solver steps: the rates are too fast for so long a time. "
        "Shorten horizon, or check the units of the rates."
    )
