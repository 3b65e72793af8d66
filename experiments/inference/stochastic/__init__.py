"""`fit --stochastic`: individuals, weather and counting error, fitted together."""
