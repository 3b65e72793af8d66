"""The classic experiments, each a short use of the public API."""
