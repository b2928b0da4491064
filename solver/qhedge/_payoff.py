"""European payoffs: piecewise linear functions of the spot at expiry."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._errors import check_price, check_range
from ._types import Array

# A sum this small against its terms is rounding: 0.1 - 2 * 0.2 + 0.3 is meant to be 0.
_ROUNDING = 1e-12


class Piece(NamedTuple):
    """The payoff is intercept + slope * spot for low <= spot < high."""

    low: float
    high: float
    intercept: float
    slope: float

    def at(self, spot: float) -> float:
        return _sum((self.intercept, self.slope * spot)) if self.slope else self.intercept


@dataclass(frozen=True, slots=True)
class Payoff:
    """What a claim pays at expiry.

    Build one with `put`, `call`, `digital_put`, `digital_call`, `stock` and `cash`, and combine
    them with `+`, `-`, `*` or `portfolio`. There is one intercept and one slope for each interval
    that the strikes cut out. A strike belongs to the interval above it.
    """

    strikes: tuple[float, ...]
    intercepts: tuple[float, ...]
    slopes: tuple[float, ...]

    def __call__(self, spots: ArrayLike) -> Array:
        spots = np.asarray(spots, dtype=float)
        piece = np.searchsorted(self.strikes, spots, side="right")
        return np.asarray(np.take(self.intercepts, piece) + np.take(self.slopes, piece) * spots)

    def __add__(self, other: "Payoff") -> "Payoff":
        return portfolio((self, other))

    def __sub__(self, other: "Payoff") -> "Payoff":
        return self + -1.0 * other

    def __mul__(self, quantity: float) -> "Payoff":
        _check_quantity(quantity)
        return portfolio([rescale(self, 1.0, quantity)])

    __rmul__ = __mul__


def put(strike: float, quantity: float = 1.0) -> Payoff:
    """Pays quantity * max(strike - spot, 0)."""
    return _option(strike, quantity, below=(strike, -1.0))


def call(strike: float, quantity: float = 1.0) -> Payoff:
    """Pays quantity * max(spot - strike, 0)."""
    return _option(strike, quantity, above=(-strike, 1.0))


def digital_put(strike: float, quantity: float = 1.0) -> Payoff:
    """Pays quantity if the spot ends below the strike."""
    return _option(strike, quantity, below=(1.0, 0.0))


def digital_call(strike: float, quantity: float = 1.0) -> Payoff:
    """Pays quantity if the spot ends at or above the strike."""
    return _option(strike, quantity, above=(1.0, 0.0))


def stock(quantity: float = 1.0) -> Payoff:
    """Pays quantity * spot."""
    _check_quantity(quantity)
    return Payoff((), (0.0,), (float(quantity),))


def cash(quantity: float = 1.0) -> Payoff:
    """Pays quantity, whatever the spot."""
    _check_quantity(quantity)
    return Payoff((), (float(quantity),), (0.0,))


def portfolio(legs: Iterable[Payoff]) -> Payoff:
    """The sum of the legs. The result does not depend on their order or on legs that cancel."""
    legs = list(legs)
    strikes: list[float] = []
    lines: list[tuple[float, float]] = []
    for low in (0.0, *sorted({strike for leg in legs for strike in leg.strikes})):
        active = [(leg, bisect_right(leg.strikes, low)) for leg in legs]
        line = (
            _sum([leg.intercepts[i] for leg, i in active]),
            _sum([leg.slopes[i] for leg, i in active]),
        )
        if not lines or line != lines[-1]:
            strikes.append(low)
            lines.append(line)
    intercepts, slopes = zip(*lines, strict=True)
    return Payoff(tuple(strikes[1:]), intercepts, slopes)


def pieces(payoff: Payoff) -> Iterator[Piece]:
    """The linear pieces from spot 0 upwards."""
    lows, highs = (0.0, *payoff.strikes), (*payoff.strikes, math.inf)
    return map(Piece, lows, highs, payoff.intercepts, payoff.slopes)


def paying_pieces(payoff: Payoff) -> list[Piece]:
    return [piece for piece in pieces(payoff) if piece.intercept or piece.slope]


def piece_at(payoff: Payoff, spot: float) -> Piece:
    return next(piece for piece in pieces(payoff) if spot < piece.high)


def negative_ranges(payoff: Payoff) -> list[tuple[float, float]]:
    """The ranges of the spot over which the payoff is negative."""
    ranges: list[tuple[float, float]] = []
    for piece in pieces(payoff):
        starts, ends = piece.at(piece.low) < 0, piece.at(piece.high) < 0
        if math.isinf(piece.high) and piece.slope:
            ends = piece.slope < 0
        if starts or ends:
            low = piece.low if starts else -piece.intercept / piece.slope
            high = piece.high if ends else -piece.intercept / piece.slope
            if ranges and ranges[-1][1] == low:
                low = ranges.pop()[0]
            ranges.append((low, high))
    return ranges


def rescale(payoff: Payoff, spot_scale: float, value_scale: float) -> Payoff:
    """The payoff S -> value_scale * payoff(S / spot_scale)."""
    return Payoff(
        tuple(strike * spot_scale for strike in payoff.strikes),
        tuple(intercept * value_scale for intercept in payoff.intercepts),
        tuple(slope * value_scale / spot_scale for slope in payoff.slopes),
    )


def natural_scales(payoff: Payoff) -> tuple[float, float]:
    """A typical spot and a typical amount paid: for a put, the strike and strike * quantity."""
    strikes = payoff.strikes or (1.0,)
    spot = strikes[0] * math.sqrt(strikes[-1] / strikes[0])
    value = max(max(map(abs, payoff.intercepts)), spot * max(map(abs, payoff.slopes)))
    return spot, value or 1.0


def to_natural_units(payoff: Payoff) -> Payoff:
    """The payoff of the same shape whose natural scales are 1, up to rounding."""
    spot, value = natural_scales(payoff)
    return rescale(payoff, 1 / spot, 1 / value)


def _option(
    strike: float,
    quantity: float,
    below: tuple[float, float] = (0.0, 0.0),
    above: tuple[float, float] = (0.0, 0.0),
) -> Payoff:
    check_price("strike", strike)
    _check_quantity(quantity)
    if not quantity:
        return cash(0.0)
    return Payoff(
        (float(strike),),
        (below[0] * quantity + 0.0, above[0] * quantity + 0.0),  # + 0.0 turns -0.0 into 0.0
        (below[1] * quantity + 0.0, above[1] * quantity + 0.0),
    )


def _check_quantity(quantity: float) -> None:
    if quantity:
        check_range("quantity", abs(quantity), 1e-50, 1e50)


def _sum(terms: list[float] | tuple[float, ...]) -> float:
    total = math.fsum(terms)
    return total if abs(total) >= _ROUNDING * sum(map(abs, terms)) else 0.0
