"""Deterministic trajectories and their atto-fox audit."""
