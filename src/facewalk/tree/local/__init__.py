"""Local search. It only proposes points."""
