"""Share a search between processes, and between runs."""
