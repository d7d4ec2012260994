"""Branch and bound on sums of ratios, and of their logarithms."""
