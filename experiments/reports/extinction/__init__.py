"""The reports of `extinction`. `common.py` has what they share, and there is a module for each method."""
