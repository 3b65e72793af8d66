"""What the equations will do: equilibria, regimes, bifurcations and predicted noise."""
