"""A Mesa model that behaves alike in every supported version of Mesa. It changes nothing in Mesa itself."""

import numbers
from typing import Any

import mesa

from abm.agents.containers import AgentsByType, SafeModelAgentSet
from abm.agents.reporters import with_portable_reporters
from meanfield.errors import InputError, whole

# Mesa 3.3 numbers agents from one table of all models. That keeps each model in memory for ever, and it numbers the
# agents of a copied model from 1 again. Later versions count in the model.
_MESA_COUNTS_GLOBALLY = hasattr(mesa.Agent, "_ids")
_MESA_HAS_DATA_SETS = hasattr(mesa.Agent, "_datasets")


class MesaModel(mesa.Model):
    """A model whose runs never share a random stream, and which can be copied and pickled."""

    def __init__(self, rng: Any, seed: Any) -> None:
        """Seed the model. `seed` is Mesa's older name for `rng`."""
        if rng is not None and seed is not None:
            raise InputError("Give either rng or seed, not both: they are two names for the same thing.")
        if rng is None:
            rng = seed
        is_number = isinstance(rng, numbers.Real)
        if is_number:
            rng = whole("rng", rng, 0)
        try:
            super().__init__(rng=rng)
        except (TypeError, ValueError):
            raise InputError(f"rng = {rng!r} is not allowed: give a whole number or a NumPy generator.") from None
        if not is_number:  # Mesa has seeded `random` with only 31 bits, which two runs of an ensemble could share
            self.random.seed(int.from_bytes(self.rng.bytes(32)))

        self._scenario = None  # or else SolaraViz 3.5 would put a scenario of Mesa's in the place of ours
        self._all_agents = SafeModelAgentSet([], self.random)
        self._agents_by_type = AgentsByType()
        self._last_agent_id = 0

    if _MESA_COUNTS_GLOBALLY:

        def register_agent(self, agent: Any) -> None:
            """Number a new agent, and add it to the model's sets. Mesa calls this."""
            mesa.Agent._ids.pop(self, None)
            self._last_agent_id += 1
            agent.unique_id = self._last_agent_id
            super().register_agent(agent)

    def remove_from_mesa(self, agent: Any) -> None:
        """Take an agent out of the model's sets, and leave it its cell."""
        if _MESA_HAS_DATA_SETS and agent._datasets:
            mesa.Agent.remove(agent)
        else:
            self.deregister_agent(agent)  # here `Agent.remove` would do only this, but slowly

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self).copy()
        for name, value in state.items():
            if isinstance(value, mesa.DataCollector):
                state[name] = with_portable_reporters(value)
        return state
