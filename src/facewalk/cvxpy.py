"""Importing this module makes ``problem.solve(method="facewalk")`` available in CVXPY."""

import cvxpy as _cvxpy

from facewalk.interfaces.cvxpy.solve import solve as _solve

_cvxpy.Problem.register_solve("facewalk", _solve)
