"""Polynomials of few monomials in many variables, multilinear ones among them: most variables end at a bound."""
