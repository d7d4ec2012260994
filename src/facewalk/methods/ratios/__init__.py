"""Sums of ratios, and of their logarithms, that come apart by variable once the denominators have prices."""
