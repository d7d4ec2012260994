"""What is asked after a solve: multipliers, all optima, stationary points and certificates."""
