"""Paths of the spot, a self-financing account along them, and the statistics of its outcome."""
