"""The verbs that simulate runs: `compare`, `ensemble`, `run` and `stream`.

Each verb's function is in the module of its name (`stream` is in `run.py`), and the class that it returns is in
`NAME_result.py`. The words, JSON and figure of that result are in `experiments/reports/NAME.py`.
"""
