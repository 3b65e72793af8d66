"""The verbs `extinction` and `mvp`: the risk of extinction, and the minimum viable population.

`extinction.py` chooses one of three methods: `simulated.py`, `exact.py` or `rare.py`. `mvp.py` checks its options and
hands them to `minimum.py`. The results hold numbers only. Their words are in `experiments/reports/`.
"""
