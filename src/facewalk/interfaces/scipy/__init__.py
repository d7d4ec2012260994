"""The arguments and results of `scipy.optimize`. SciPy itself is not needed."""
