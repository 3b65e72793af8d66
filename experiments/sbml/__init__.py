"""A scenario as SBML, for other simulators."""
