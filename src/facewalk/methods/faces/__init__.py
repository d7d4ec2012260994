"""The complete method: the vertices and rays, then the stationary points of every face."""
