"""The methods of pricing, with a folder for each.

Those for one asset share the `interface`, and `choice` picks among them. A basket is another
instrument, and has the one engine `basket`.
"""

SOLVER_VERSION = 5
"""Names today's numbers, for whoever caches them. Raise it when they change: a test holds it."""
