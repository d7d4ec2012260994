"""Exact polyhedra: vertices, faces and their parametrisation."""
