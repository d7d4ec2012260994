"""Exact polyhedra: linear programs, vertices, faces and their parametrisation."""
