"""Linear and quadratic programs in floats, and the bounds that follow from them."""
