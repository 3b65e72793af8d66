"""The counts engine: the probability law of the agents, on counts alone, compiled with Numba.

Start with `continuous.py` and `discrete.py`, which make one *move*: an event or a step. `lanes.py` makes the moves of
16 runs at once. `reference.py` is its readable equivalent for one run, which only the tests use. `engine.py` chooses
the kernel for a batch. Animals with types or sexes have the kernels of `by_class/`.
"""
