"""Every stationary point of every face, and what each is for the constrained problem."""
