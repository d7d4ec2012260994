"""Taylor models of a function on several boxes at once, and the search that they bound."""
