"""The counts engine: the probability law of the agents, on counts alone, compiled with Numba.

Start with `continuous.py` and `discrete.py`, which make one *move*: an event or a step. `reference.py` shows how moves
make a run, and `lanes.py` does the same for 16 runs at once. `engine.py` chooses the kernel for a batch.
"""
