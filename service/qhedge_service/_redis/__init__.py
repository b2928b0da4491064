"""Redis: how to connect, what the keys are called, and how the API outlives its faults."""
