"""Every global optimum, and every stationary point. No rule here prefers one of two equal points."""
