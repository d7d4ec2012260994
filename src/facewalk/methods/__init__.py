"""The ways to prove a bound. None imports another: they meet in the solver's table."""
