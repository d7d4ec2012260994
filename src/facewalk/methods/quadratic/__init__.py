"""Nonconvex quadratics: semidefinite bounds, and the recession cone."""
