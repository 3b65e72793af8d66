"""The verbs `solve` and `analyse`, which use the equations alone, and their results."""
