"""The reports of `fit` and `estimate`."""
