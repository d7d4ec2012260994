"""Networks with concave costs. A flow is a whole number, held exactly in a double."""
