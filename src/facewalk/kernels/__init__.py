"""Compiled inner loops over flat arrays, without policy."""
