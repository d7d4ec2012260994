"""Vertices, rays and faces, in exact integers."""
