"""Evaluate objectives and find good feasible points, without the solver."""
