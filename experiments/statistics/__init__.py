"""The statistics of many runs."""
