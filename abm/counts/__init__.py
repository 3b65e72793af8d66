"""The counts engine: the probability law of the agents, on counts alone, compiled with Numba."""
