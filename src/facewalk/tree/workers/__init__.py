"""Share a search between processes."""
