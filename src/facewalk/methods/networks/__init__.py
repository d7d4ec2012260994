"""Networks in which each arc has a concave cost of its own: the flow is bounded destination by destination."""
