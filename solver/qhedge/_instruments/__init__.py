"""What is priced: payoffs, contracts on one asset or on a basket, and their dates."""
