"""Dividends that are paid on a date."""

from dataclasses import dataclass

import numpy as np

from .._core.checks import HIGHEST_PRICE, check_decimal, check_range
from .._core.errors import InvalidInputError
from .._core.inputs import built, limited_list, number, set_fields
from .._core.types import Array
from .term_structures import LATEST_TIME

MAX_DIVIDENDS = 500
_MAX_FRACTION = 0.99


@dataclass(frozen=True, slots=True)
class Dividend:
    """A drop of the spot, which is paid to whoever holds the stock.

    Attributes:
        time: in years from now. One at 0 is taken to have been paid, and one at expiry is paid
            before the payoff is.
        amount: of money for each share. The spot drops by it, but at most by half.
        fraction: of the spot, in place of an amount.

    Raises:
        InvalidInputError: unless exactly one of `amount` and `fraction` is given, and in range.
    """

    time: float
    amount: float | None = None
    fraction: float | None = None

    def __post_init__(self) -> None:
        set_fields(
            self,
            time=number("time", self.time),
            amount=None if self.amount is None else number("amount", self.amount),
            fraction=None if self.fraction is None else number("fraction", self.fraction),
        )
        check_range("time", self.time, 0.0, LATEST_TIME)
        if (self.amount is None) == (self.fraction is None):
            raise InvalidInputError("amount", "or else fraction must be given, and not both")
        check_range("amount", self.amount or 0.0, 0.0, HIGHEST_PRICE)
        check_decimal("fraction", self.fraction or 0.0, 0.0, _MAX_FRACTION)

    def after(self, spots: Array) -> Array:
        """The spots just after the dividend.

        Args:
            spots: those just before it.
        """
        if self.amount is None:
            return spots * (1 - (self.fraction or 0.0))
        return np.asarray(np.maximum(spots - self.amount, spots / 2))


def spots_before(dividend: Dividend, spots: Array) -> Array:
    """The inverse of Dividend.after."""
    if dividend.amount is None:
        return spots / (1 - (dividend.fraction or 0.0))
    return np.asarray(spots + np.minimum(dividend.amount, spots))


def moves_the_spot(dividend: Dividend) -> bool:
    return bool(dividend.amount or dividend.fraction)


def checked_dividends(given: object) -> tuple[Dividend, ...]:
    """A market's dividends, in order of time. Those of one time keep their order."""
    listed = limited_list("dividends", given, MAX_DIVIDENDS)
    dividends = [built(f"dividends[{index}]", one, Dividend) for index, one in enumerate(listed)]
    return tuple(sorted(dividends, key=lambda dividend: dividend.time))
