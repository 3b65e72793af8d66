"""The classic experiments, each a short use of the public API.

A study is a module with four functions, and an entry in `catalogue.py`:

- `run_study(context)` simulates and measures, and returns numbers in a `StudyResults`.
- `findings(results, labels)` says in sentences what those numbers show. The first answers the study's question.
- `panels(results, labels)` returns the panels of the figure.
- `captions(results, labels)` says what each panel shows.

`labels` holds the user's names for the species and the unit of time. `rescue.py` is a short one to start from.
"""
