"""Find and prove the global optimum of a nonlinear function under linear constraints.

The names exported here are the public interface. Every submodule is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from facewalk.base.version import __version__ as __version__

# abs, min, max, acos, asin and erf are exported too, but a star import must not replace Python's, math's or SciPy's.
__all__ = [
    "CertificateError", "Constraint", "Expression", "Maximize", "Minimize", "ModelError", "Optimum", "Polyhedron",
    "Problem", "Progress", "Result", "StationaryPoint", "Step", "Verified", "atan", "cos", "exp", "log", "log10",
    "minimize", "pi", "read", "scipy_method", "sin", "sqrt", "tan", "tanh", "variables", "vector", "verify",
]  # fmt: skip

_EXPORTS = {
    "base.errors": "ModelError",
    "api.files": "read verify",
    "api.objective": "Maximize Minimize",
    "api.problem": "Problem",
    "api.result": "Result",
    "api.polyhedron": "Polyhedron",
    "interfaces.scipy.minimize": "minimize scipy_method",
    "model.constraint": "Constraint",
    "model.expression": "Expression",
    "model.functions.builders": "abs acos asin atan cos erf exp log log10 max min pi sin sqrt tan tanh",
    "model.optima": "Optimum StationaryPoint",
    "model.result": "Progress",
    "model.step": "Step",
    "model.vector": "variables vector",
    "proof.fields": "CertificateError",
    "proof.verify": "Verified",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

if TYPE_CHECKING:
    from facewalk.api.files import read, verify
    from facewalk.api.objective import Maximize, Minimize
    from facewalk.api.polyhedron import Polyhedron
    from facewalk.api.problem import Problem
    from facewalk.api.result import Result
    from facewalk.base.errors import ModelError
    from facewalk.interfaces.scipy.minimize import minimize, scipy_method
    from facewalk.model.constraint import Constraint
    from facewalk.model.expression import Expression
    from facewalk.model.functions.builders import abs as abs
    from facewalk.model.functions.builders import acos as acos
    from facewalk.model.functions.builders import asin as asin
    from facewalk.model.functions.builders import atan, cos, exp, log, log10, pi, sin, sqrt, tan, tanh
    from facewalk.model.functions.builders import erf as erf
    from facewalk.model.functions.builders import max as max
    from facewalk.model.functions.builders import min as min
    from facewalk.model.optima import Optimum, StationaryPoint
    from facewalk.model.result import Progress
    from facewalk.model.step import Step
    from facewalk.model.vector import variables, vector
    from facewalk.proof.fields import CertificateError
    from facewalk.proof.verify import Verified
else:

    def __getattr__(name: str) -> object:
        """Load each export on first use, so that a command pays only for what it needs."""
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return sorted([*_HOMES, "__version__"])
