"""A Mesa model that behaves alike in Mesa 3.3 and 3.5, and whose runs never share a random stream."""

import itertools
import numbers
from collections import defaultdict
from operator import attrgetter
from typing import Any

import mesa

from meanfield.errors import InputError, whole


class Model(mesa.Model):
    def __init__(self, rng: Any, seed: Any) -> None:
        """`seed` is Mesa's older name for `rng`."""
        if rng is not None and seed is not None:
            raise InputError("Give either rng or seed, not both: they are two names for the same thing.")
        rng = seed if rng is None else rng
        if plain := isinstance(rng, numbers.Real):
            rng = whole("rng", rng, 0)
        try:
            super().__init__(rng=rng)
        except (TypeError, ValueError):
            raise InputError(f"rng = {rng!r} is not allowed: give a whole number or a NumPy generator.") from None
        if not plain:  # Mesa has given it 31 bits
            self.random.seed(int.from_bytes(self.rng.bytes(32)))
        self._scenario = None  # or else SolaraViz 3.5 would put a scenario of Mesa's in the place of ours
        self._numbering = itertools.count(1) if hasattr(mesa.Agent, "_ids") else None

    # Mesa 3.3's `Agent.remove` does no more than this, slowly. Later versions also take the agent out of data sets.
    if hasattr(mesa.Agent, "_ids"):
        _forget = property(attrgetter("deregister_agent"))
    else:
        _forget = property(lambda model: mesa.Agent.remove)


class _Counters(defaultdict):
    """Mesa 3.3 numbers agents from a table of all models, which keeps each for ever. Ours are never entered in it."""

    def __missing__(self, model: Any) -> Any:
        return model._numbering if isinstance(model, Model) else super().__missing__(model)


if hasattr(mesa.Agent, "_ids"):
    mesa.Agent._ids = _Counters(mesa.Agent._ids.default_factory, mesa.Agent._ids)
