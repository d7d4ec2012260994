"""Branch and bound for a sum of functions of one column each."""
