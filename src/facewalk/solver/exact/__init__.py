"""Linear, linear-fractional and convex quadratic programs: solved in floats, then proved and mended exactly."""
