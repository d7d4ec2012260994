"""The functions of one argument: what is known of each, how a model calls it, and the identities built on them."""
