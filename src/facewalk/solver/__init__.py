"""From a problem to a proved result: presolve, the table of provers, and the conclusion."""
