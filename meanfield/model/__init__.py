"""The model itself: parameters, rates, and the equations that follow from them."""
