"""Write down a proof that the checker can follow."""
