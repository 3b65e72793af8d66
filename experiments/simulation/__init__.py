"""The verbs `compare`, `ensemble` and `run`."""
