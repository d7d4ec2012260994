"""Branch and bound with Taylor models, for a few variables and many terms."""
