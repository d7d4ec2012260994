"""Variable projection: a least-squares fit with its linear variables eliminated, and one left to search along."""
