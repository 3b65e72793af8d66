"""Grids of ensembles that can be stopped and resumed."""
