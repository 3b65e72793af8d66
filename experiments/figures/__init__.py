"""The panels of every figure. Each function draws on the `Axes` that it is given."""
