"""A market's six numbers, and the corner markets that they imply.

A hedge that borrows pays the borrowing rate R, one that lends earns the lending rate r, and one
that is short also pays the fee c. At each moment it therefore lives in a market with one rate. It
is as if an opponent picked the costliest rate between r and R, and fee between 0 and c (El Karoui,
Peng and Quenez, 1997). That cost is linear in both, so only the corners of their range matter.
"""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .._core.types import Array, Point

_T = TypeVar("_T")
_LEAST_FRICTION = 1e-12  # a smaller spread or fee is the rounding of a curve's forwards


class Corners(NamedTuple, Generic[_T]):
    """One figure for each corner market. Wealth is not negative, so who is short also lends."""

    borrowing: _T  # the rate R, and no fee
    lending: _T  # the rate r, and no fee
    shorting: _T  # the rate r, and the fee c


class Shift(NamedTuple):
    """A parallel bump of a market, as greeks need. Each is a float, or an array for a book."""

    volatility: Any = 0.0
    time: Any = 0.0  # that passes
    rates: Any = 0.0  # of both
    borrowing: Any = 0.0  # of that rate alone
    drift: Any = 0.0


NO_SHIFT = Shift()


class Coefficients(NamedTuple, Generic[Point]):
    """The numbers of a Market where they are constant: floats, or arrays that broadcast."""

    volatility: Point
    drift: Point
    lending_rate: Point
    borrowing_rate: Point
    dividend_yield: Point
    short_fee: Point

    @property
    def log_drift(self) -> Point:
        """The real-world drift of the log spot."""
        return self.drift - self.volatility**2 / 2

    @property
    def corner_rates(self) -> Corners[Point]:
        """The rate at which each corner market discounts."""
        return Corners(
            borrowing=self.borrowing_rate, lending=self.lending_rate, shorting=self.lending_rate
        )

    @property
    def risk_premiums(self) -> Corners[Point]:
        """In each corner market, by how much the real-world drift exceeds the risk-neutral one."""
        total_return = self.drift + self.dividend_yield
        over_lending = total_return - self.lending_rate
        return Corners(
            borrowing=total_return - self.borrowing_rate,
            lending=over_lending,
            shorting=over_lending + self.short_fee,
        )

    @property
    def has_spread(self) -> bool:
        """Whether borrowing costs more than lending anywhere, and by more than rounding."""
        return bool(np.any(self.borrowing_rate - self.lending_rate > _LEAST_FRICTION))

    @property
    def has_fee(self) -> bool:
        return bool(np.any(self.short_fee > _LEAST_FRICTION))

    def friction_costs(self: "Coefficients[Any]", wealth: Array, holding: Array) -> Corners[Array]:
        """What each corner market charges a year, beyond the lending market, for a position.

        `holding` is the money in the stock. The frictions cost the largest of the three.
        """
        return Corners(
            borrowing=(self.borrowing_rate - self.lending_rate) * (holding - wealth),
            lending=np.zeros_like(wealth),
            shorting=-self.short_fee * holding,
        )

    def shifted(self: "Coefficients[Any]", shift: Shift) -> "Coefficients[Any]":
        """With all of the shift but its time."""
        return self._replace(
            volatility=self.volatility + shift.volatility,
            drift=self.drift + shift.drift,
            lending_rate=self.lending_rate + shift.rates,
            borrowing_rate=self.borrowing_rate + shift.borrowing + shift.rates,
        )


def coefficient_row(coefficients: Coefficients[Array], row: int) -> Coefficients[Array]:
    """The same row of each of the six arrays."""
    return Coefficients._make(values[row] for values in coefficients)
