"""CVXPY problems, translated atom by atom. Curvature plays no part, so they need not be DCP."""
