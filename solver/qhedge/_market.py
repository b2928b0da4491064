"""One stock with constant coefficients, and what it costs to fund a position in it."""

from dataclasses import dataclass

from ._errors import InvalidInputError, check_decimal
from ._inputs import number

MAX_VOLATILITY = 5.0
MIN_RATE, MAX_RATE = -0.25, 1.0


@dataclass(frozen=True, slots=True, init=False)
class Market:
    """Market data, as decimals per year, continuously compounded.

    `drift` is the real-world growth rate of the spot. `lending_rate` is earned on positive cash
    and `borrowing_rate` is paid on negative cash; it defaults to the lending rate. `short_fee` is
    paid on the value of stock held short.
    """

    volatility: float
    drift: float
    lending_rate: float
    borrowing_rate: float
    dividend_yield: float
    short_fee: float

    def __init__(
        self,
        *,
        volatility: float,
        drift: float,
        lending_rate: float,
        borrowing_rate: float | None = None,
        dividend_yield: float = 0.0,
        short_fee: float = 0.0,
    ) -> None:
        if borrowing_rate is None:
            borrowing_rate = lending_rate
        if not (volatility := number("volatility", volatility)) > 0:
            raise InvalidInputError("volatility", f"must be positive, got {volatility:g}")
        for name, given, low, high in (
            ("volatility", volatility, 1e-12, MAX_VOLATILITY),
            ("drift", drift, -MAX_RATE, MAX_RATE),
            ("lending_rate", lending_rate, MIN_RATE, MAX_RATE),
            ("borrowing_rate", borrowing_rate, MIN_RATE, MAX_RATE),
            ("dividend_yield", dividend_yield, -MAX_RATE, MAX_RATE),
            ("short_fee", short_fee, 0.0, MAX_RATE),
        ):
            if not low <= (value := number(name, given)) <= high:
                check_decimal(name, value, low, high)
            object.__setattr__(self, name, value + 0.0)
        if self.borrowing_rate < self.lending_rate:
            raise InvalidInputError(
                "borrowing_rate",
                f"must be at least lending_rate ({self.lending_rate:g}), "
                f"got {self.borrowing_rate:g}",
            )

    @property
    def has_frictions(self) -> bool:
        """Whether borrowing costs more than lending, or a short position costs a fee."""
        return self.borrowing_rate > self.lending_rate or self.short_fee > 0
