"""Piecewise linear functions: what the payoffs on one asset and on a basket share."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._core.errors import InvalidInputError
from .._core.types import Array
from .._numerics.floating import net


class PiecewiseLinear(Protocol):
    """The strikes cut out intervals, each with a line. A strike belongs to the one above it."""

    @property
    def strikes(self) -> tuple[float, ...]: ...
    @property
    def intercepts(self) -> tuple[float, ...]: ...
    @property
    def slopes(self) -> tuple[float, ...]: ...


class Lines(NamedTuple):
    """A PiecewiseLinear that no rule has been applied to yet."""

    strikes: tuple[float, ...]
    intercepts: tuple[float, ...]
    slopes: tuple[float, ...]


class Piece(NamedTuple):
    """The payoff is intercept + slope * spot for low <= spot < high."""

    low: float
    high: float
    intercept: float
    slope: float

    @property
    def pays(self) -> bool:
        return bool(self.intercept or self.slope)

    @property
    def root(self) -> float:
        """The spot at which its line crosses 0; NaN if it is level."""
        return -self.intercept / self.slope if self.slope else math.nan

    def at(self, spot: float) -> float:
        """Exactly 0 at the line's root, whatever rounding makes of it."""
        return net((self.intercept, self.slope * spot)) if self.slope else self.intercept


def pieces(payoff: PiecewiseLinear, lowest: float = 0.0) -> Iterator[Piece]:
    """The linear pieces, from the spot `lowest` upwards."""
    lows = lowest, *payoff.strikes
    highs = *payoff.strikes, math.inf
    return map(Piece, lows, highs, payoff.intercepts, payoff.slopes)


def paying_pieces(payoff: PiecewiseLinear) -> list[Piece]:
    return [piece for piece in pieces(payoff) if piece.pays]


def evaluate(payoff: PiecewiseLinear, spots: Array) -> Array:
    piece = np.searchsorted(payoff.strikes, spots, side="right")
    return np.asarray(np.take(payoff.intercepts, piece) + np.take(payoff.slopes, piece) * spots)


def summed(legs: Sequence[PiecewiseLinear]) -> Lines:
    """The sum of the legs, with a strike only where its line changes."""
    all_strikes = sorted({strike for leg in legs for strike in leg.strikes})
    lows: list[float] = []
    lines: list[tuple[float, float]] = []
    for low in (-math.inf, *all_strikes):
        active = [(leg, bisect_right(leg.strikes, low)) for leg in legs]
        intercept = net([leg.intercepts[piece] for leg, piece in active])
        slope = net([leg.slopes[piece] for leg, piece in active])
        if not lines or (intercept, slope) != lines[-1]:
            lows.append(low)
            lines.append((intercept, slope))
    intercepts, slopes = zip(*lines, strict=True)
    return Lines(strikes=tuple(lows[1:]), intercepts=intercepts, slopes=slopes)


def negative_ranges(
    payoff: PiecewiseLinear, lowest: float = 0.0, highest: float = math.inf
) -> list[tuple[float, float]]:
    """The ranges over which the payoff is negative, among the spots from lowest to highest."""
    ranges: list[tuple[float, float]] = []
    for piece in pieces(payoff, lowest):
        if piece.high <= lowest or piece.low >= highest:
            continue
        start = max(piece.low, lowest)
        end = min(piece.high, highest)
        starts_negative = piece.at(start) < 0
        ends_negative = piece.at(end) < 0
        if starts_negative or ends_negative:
            low = start if starts_negative else piece.root
            high = end if ends_negative else piece.root
            if ranges and ranges[-1][1] == low:  # it continues the range before
                low = ranges.pop()[0]
            ranges.append((low, high))
    return ranges


def check_payoff_not_negative(
    payoff: PiecewiseLinear, lowest: float = 0.0, highest: float = math.inf, variable: str = "spot"
) -> None:
    """Quantile hedging keeps wealth at 0 or more, so it has no price for a payoff below that.

    `variable` names what the payoff is a function of, which ranges from lowest to highest.
    """
    if ranges := negative_ranges(payoff, lowest, highest):
        where = " and ".join(_in_words(low, high) for low, high in ranges)
        raise InvalidInputError(
            "payoff", f"must not be negative at any {variable}, but is for {variable}s {where}"
        )


def _in_words(low: float, high: float) -> str:
    if math.isinf(high):
        return f"above {low:zg}"
    if math.isinf(low):
        return f"below {high:zg}"
    return f"between {low:zg} and {high:zg}"
