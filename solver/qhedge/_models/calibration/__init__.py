"""Local volatilities from implied ones."""
