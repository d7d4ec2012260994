"""Expressions, problems and results."""
