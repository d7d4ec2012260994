"""From a problem to a proved result."""
