"""Markets that are not flat: their coefficients, and equations in the spot alone."""
