"""From data to parameters.

`estimate.py` is the verb for cage experiments, which are in `cages/`. `fit.py` is the verb for a census: `census/` fits
the equations to it, and `stochastic/` fits individuals. The words and figures are in `experiments/reports/inference/`.
"""
