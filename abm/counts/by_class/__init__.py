"""The counts engine for animals that differ. It counts each *class*: the animals of one type, and one sex or tally.

Start with `population.py`, which holds the counts. `events.py` and `steps.py` make the moves of the two clocks, and
`driver.py` takes one run at a time through them, in one patch or many. Here the lanes of a vector are types, not runs.
"""
