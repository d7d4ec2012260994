"""Convex objectives: one local solve, and a proof that it is global."""
