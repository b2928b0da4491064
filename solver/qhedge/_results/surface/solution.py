"""What an engine's result must offer to be tabulated.

A "fraction" is (p - p0) / (1 - p0): how much of the outcomes that pay is covered. The fractions
given are the same for all spots, or have a row for each. Results have the axes (spot, fraction),
and money in them is in units of each spot's full price.
"""

from typing import NamedTuple, Protocol

from ..._core.types import Array


class SpotFigures(NamedTuple):
    """What does not depend on the probability, at some evenly spaced log spots."""

    log_spots: Array
    log_full: Array  # of the full price, less any guarantee
    full_errors: Array  # relative to that
    free_odds: Array | None = None  # the log-odds of p0, if no formula gives it
    guarantee: Array | None = None  # under a cap, the price of the guaranteed part


class Rows(Protocol):
    """A solution at some spots."""

    @property
    def figures(self) -> SpotFigures: ...

    def prices(self, fractions: Array) -> tuple[Array, Array]:
        """The prices, and a floor that no price may fall below."""

    def holdings(self, fractions: Array) -> Array:
        """The money in the stock."""

    def errors(self, fractions: Array) -> tuple[Array, Array]:
        """Those to expect in the prices and in the holdings."""

    def kinks(self) -> list[Array]:
        """For each kink of the price against the probability, its fraction at each spot."""

    def worst_miss(self, errors: Array, fractions: Array) -> float:
        """The largest of these errors, as a multiple of what the accuracy allows."""


class Solution(Protocol):
    """Prices and hedges over one tile's spots. A place w is so many deviations from its centre."""

    @property
    def deviation(self) -> float:
        """That of the final log spot: the distance over which prices change."""

    @property
    def typical_delta(self) -> float:
        """The size of the payoff's deltas, against which their noise is judged."""

    @property
    def half_width(self) -> float:
        """The furthest place."""

    def rows(self, w: Array) -> Rows: ...

    def limit_deltas(self, fractions: Array) -> Array | None:
        """The limit of delta at a spot of 0, if that must stand in for the prices' own slope."""
