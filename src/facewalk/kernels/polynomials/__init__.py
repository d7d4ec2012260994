"""Branch and bound on polynomials that are kept multiplied out."""
