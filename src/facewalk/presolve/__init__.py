"""Reductions to a simpler task with the same least value, the domain, and rounded data."""
