"""Sums of functions of one linear form each, in any number of variables: each term is bounded whole."""
