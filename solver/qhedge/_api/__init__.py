"""The public functions. They check their arguments, choose an engine, and shape its answer."""
