"""From a Python function of a NumPy vector to expressions, by calling it on symbols."""
