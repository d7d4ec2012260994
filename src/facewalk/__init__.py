"""Find and prove the global optimum of a nonlinear function under linear constraints.

The names exported here are the public interface. Every submodule is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# abs, min, max, acos, asin and erf are exported too, but a star import must not replace Python's, math's or SciPy's.
__all__ = [
    "CertificateError", "Constraint", "Expression", "Maximize", "Minimize", "ModelError", "Optimum", "Polyhedron",
    "Problem", "Progress", "Result", "StationaryPoint", "Verified", "atan", "cos", "exp", "log", "log10", "minimize",
    "pi", "read", "scipy_method", "sin", "sqrt", "tan", "tanh", "variables", "vector", "verify",
]  # fmt: skip

_EXPORTS = {
    "base.errors": "ModelError",
    "formats": "read",
    "api.polyhedron": "Polyhedron",
    "interfaces.scipy_minimize": "minimize scipy_method",
    "model.constraint": "Constraint",
    "model.expression": "Expression",
    "model.functions.builders": "abs acos asin atan cos erf exp log log10 max min pi sin sqrt tan tanh",
    "model.optima": "Optimum StationaryPoint",
    "model.problem": "Maximize Minimize Problem",
    "model.result": "Progress Result",
    "model.vector": "variables vector",
    "proof.fields": "CertificateError",
    "proof.verify": "Verified verify",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

if TYPE_CHECKING:
    from facewalk.api.polyhedron import Polyhedron
    from facewalk.base.errors import ModelError
    from facewalk.formats import read
    from facewalk.interfaces.scipy_minimize import minimize, scipy_method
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
    from facewalk.model.problem import Maximize, Minimize, Problem
    from facewalk.model.result import Progress, Result
    from facewalk.model.vector import variables, vector
    from facewalk.proof.fields import CertificateError
    from facewalk.proof.verify import Verified, verify
else:

    def __getattr__(name: str) -> object:
        """Load each export on first use, so that a command pays only for what it needs."""
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return sorted([*_HOMES, "__version__"])
