"""Very small risks, by weighted splitting.

Time is cut into stages (`stages.py`). Before each stage, runs that are near a loss are copied and others are dropped,
and weights undo the bias of that (`splitting.py`). A score says how near a run is (`score.py`). It is worked out on a
grid of states (`grid.py`) from short trial runs (`trials.py`). `moving.py` takes runs through one stage.

An "event" is one of four things: the prey or the predators die out, or fall below the MVP. It is named by its column
in the outcomes of `abm.runs.run_record`.
"""
