"""`fit`: the equations fitted to a census. The stochastic fit shares its forms, coordinates and guesses."""
