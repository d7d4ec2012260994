"""Every global optimum. No rule here prefers one of two equal points."""
