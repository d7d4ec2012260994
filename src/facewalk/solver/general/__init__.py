"""Search for the minimum of an objective that is not linear, linear-fractional or quadratic."""
