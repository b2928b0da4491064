"""Many trades in flat markets, as arrays with a column for each trade."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._core.types import Array, Mask
from ..._instruments.contract import Contract, flat_coefficients, split_at_cap
from ..._instruments.payoff import Payoff
from ..._models.one_rate.success_sets import Problems

BORROWS, IS_SHORT = 0, 2  # the first and the last row of Book.corners


class Book(NamedTuple):
    """All its payoffs have the same number of pieces, so that none is padded for another's sake."""

    log_strikes: Array  # with -inf and inf at the ends
    intercepts: Array
    slopes: Array
    spot: Array
    maturity: Array
    volatility: Array
    drift: Array
    lending_rate: Array
    borrowing_rate: Array
    dividend_yield: Array
    short_fee: Array
    of_base: Array  # under a cap, the base's first three fields, stacked; the payoff is the rest

    @classmethod
    def of(cls, contracts: Sequence[Contract], spots: Array) -> "Book":
        bases, payoffs = zip(*map(split_at_cap, contracts), strict=True)
        log_strikes, intercepts, slopes = _pieces(payoffs)
        return cls._make(
            (
                log_strikes,
                intercepts,
                slopes,
                spots,
                np.array([contract.maturity for contract in contracts]),
                *np.array([flat_coefficients(contract) for contract in contracts]).T,
                np.concatenate(_pieces(bases)) if bases[0] else np.empty((0, len(spots))),
            )
        )

    @property
    def has_base(self) -> bool:
        return len(self.of_base) > 0

    def base(self) -> "Book":
        count = len(self.of_base) // 3
        log_strikes, intercepts, slopes = np.split(self.of_base, [count + 1, 2 * count + 1])
        return self._replace(
            log_strikes=log_strikes, intercepts=intercepts, slopes=slopes, of_base=self.of_base[:0]
        )

    def base_prices(self, tilt: Array, discount: Array) -> Array | float:
        if not self.has_base:
            return 0.0
        pieces = self.base().problems(tilt, discount)
        return np.asarray(np.sum(pieces.legs(pieces.low, pieces.high), axis=(0, 1)))

    def columns(self, kept: Any) -> "Book":
        return Book._make(part[..., kept] for part in self)

    @property
    def deviation(self) -> Array:
        return self.volatility * np.sqrt(self.maturity)

    @property
    def log_median(self) -> Array:
        return np.log(self.spot) + (self.drift - self.volatility**2 / 2) * self.maturity

    def corners(self) -> tuple[Array, Array]:
        """The tilts and the discounts of the three corner markets."""
        rates = np.array([self.borrowing_rate, self.lending_rate, self.lending_rate])
        premiums = self.drift + self.dividend_yield - rates
        premiums[IS_SHORT] += self.short_fee
        return premiums * (np.sqrt(self.maturity) / self.volatility), rates * self.maturity

    def problems(self, tilt: Array, discount: Array) -> Problems:
        log_median, deviation = self.log_median, self.deviation
        ends, weights = (
            (self.log_strikes - log_median) / deviation,
            self.slopes * np.exp(log_median),
        )
        return Problems(ends[:-1], ends[1:], self.intercepts, weights, deviation, tilt, discount)

    def keeps_corner(self) -> Mask:
        """Whether neither the full hedge's cash nor its stock ever changes sign."""
        a, b = self.intercepts, self.slopes
        jumps = a[1:] - a[:-1] + (b[1:] - b[:-1]) * np.exp(self.log_strikes[1:-1])
        is_continuous = (np.abs(jumps) <= 1e-12 * (np.abs(a[1:]) + np.abs(a[:-1]))).all(axis=0)
        cash, stock = ((held.min(axis=0) >= 0) | (held.max(axis=0) <= 0) for held in (a, b))
        return np.asarray(is_continuous & cash & stock)

    def has_bounded_cost(self) -> Mask:
        """As the function of that name, for each trade."""
        (a, *_), (b, *_), tilts = self.intercepts, self.slopes, self.corners()[0]
        falling = np.where(a != 0, 0.0, np.where(b != 0, self.deviation, math.inf))
        constant = np.where(self.intercepts[-1] != 0, 0.0, -math.inf)
        rising = np.where(self.slopes[-1] != 0, self.deviation, constant)
        return np.asarray((rising <= tilts[BORROWS] + 1e-14) & (tilts[IS_SHORT] <= falling + 1e-14))


def _pieces(payoffs: Sequence[Payoff]) -> tuple[Array, Array, Array]:
    strikes, far = np.log([one.strikes for one in payoffs]).T, np.full((1, len(payoffs)), math.inf)
    return (
        np.concatenate([-far, strikes, far]),
        np.array([payoff.intercepts for payoff in payoffs]).T,
        np.array([payoff.slopes for payoff in payoffs]).T,
    )
