"""What an engine's result must offer to be tabulated.

Money is in units of each spot's full price. A fraction is (p - p0) / (1 - p0), and the fractions
given are the same for all spots, or have a row for each. Results have a row for each spot.
"""

from typing import Protocol

from ..._core.types import Array


class Known(Protocol):
    """What does not depend on the probability, at some spots. The last two are as in Tile."""

    log_spots: Array
    log_full: Array
    full_errors: Array
    free_odds: Array | None
    base: Array | None


class Rows(Known, Protocol):
    """A solution at some spots."""

    def prices(self, fractions: Array) -> tuple[Array, Array]:
        """The prices, and a floor that no price may fall below."""

    def holdings(self, fractions: Array) -> Array:
        """The amounts in stock."""

    def errors(self, fractions: Array) -> tuple[Array, Array]:
        """Those to expect in the prices and in the holdings."""

    def elbows(self) -> list[Array]:
        """For each elbow of the price against the probability, its fraction at each spot."""

    def excess(self, errors: Array, fractions: Array) -> float:
        """The largest of these errors, as a multiple of what the accuracy allows."""


class Solution(Protocol):
    @property
    def deviation(self) -> float:
        """The distance in the log spot over which prices change."""

    @property
    def typical_delta(self) -> float: ...

    @property
    def half_width(self) -> float: ...

    def rows(self, places: Array) -> Rows:
        """At places within +-half_width, which span its log spots evenly."""

    def limit_deltas(self, fractions: Array) -> Array | None:
        """As in Tile."""
