"""Constraints that are inconsistent, or independent, only by a rounding error."""
