"""The deterministic verbs, `solve` and `analyse`, as results."""
