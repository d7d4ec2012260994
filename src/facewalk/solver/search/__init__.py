"""Branch and bound: visit only what bounds can not exclude."""
