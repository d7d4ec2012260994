"""What all methods share: the task and its record, local search, branch and bound, workers and checkpoints."""
