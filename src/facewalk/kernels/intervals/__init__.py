"""Enclosures of a function and its derivatives, and the subdivision of boxes."""
