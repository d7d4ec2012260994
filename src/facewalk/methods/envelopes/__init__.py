"""Linear relaxations from convex envelopes, in any number of variables."""
