"""Hold a result to all that it claims. Each check yields complaints, and only ones that it has confirmed."""
