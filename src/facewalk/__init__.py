"""Find and prove the global optimum of a nonlinear function under linear constraints.

The names exported here are the public interface. Every submodule is private.
"""

__version__ = "0.1.0"
