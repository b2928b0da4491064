"""European payoffs: piecewise linear functions of the spot at expiry."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.errors import InvalidInputError, check_price, check_range
from .._core.inputs import array, instance, number, numbers, sequence
from .._core.types import Array
from .payoff_text import as_legs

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
    them with `+`, `-`, `*`, `/` or `portfolio`. A number that is added stands for cash. There is
    one intercept and one slope for each interval that the strikes cut out. A strike belongs to the
    interval above it.
    """

    strikes: tuple[float, ...]
    intercepts: tuple[float, ...]
    slopes: tuple[float, ...]

    __array_ufunc__ = None  # so that NumPy's numbers leave the arithmetic to us

    def __post_init__(self) -> None:
        for name in ("strikes", "intercepts", "slopes"):
            object.__setattr__(self, name, values := numbers(name, getattr(self, name)))
            if not all(map(math.isfinite, values)):
                raise InvalidInputError(name, f"must be finite, got {values!r:.60}")
            if name != "strikes" and len(values) != len(self.strikes) + 1:
                raise InvalidInputError(
                    name, f"must number one more than the {len(self.strikes)} strikes"
                )
        if any(low > high for low, high in pairwise(self.strikes)):
            raise InvalidInputError("strikes", f"must rise, got {self.strikes!r:.60}")
        if self.strikes and self.strikes[0] <= 0:
            raise InvalidInputError("strikes", f"must be positive, got {self.strikes[0]:g}")

    def __repr__(self) -> str:
        return as_legs(self.strikes, self.intercepts, self.slopes)

    def __call__(self, spots: ArrayLike) -> Array:
        spots = array("spots", spots)
        piece = np.searchsorted(self.strikes, spots, side="right")
        return np.asarray(np.take(self.intercepts, piece) + np.take(self.slopes, piece) * spots)

    def __add__(self, other: "Payoff | float") -> "Payoff":
        return portfolio((self, _as_payoff(other)))

    def __sub__(self, other: "Payoff | float") -> "Payoff":
        return self + -_as_payoff(other)

    def __rsub__(self, other: float) -> "Payoff":
        return -self + other

    def __neg__(self) -> "Payoff":
        return self * -1.0

    def __mul__(self, quantity: float) -> "Payoff":
        return portfolio([rescale(self, 1.0, _quantity(quantity))])

    def __truediv__(self, divisor: float) -> "Payoff":
        if not (divisor := number("divisor", divisor)):
            raise InvalidInputError("divisor", "must not be 0")
        return self * (1 / divisor)

    __radd__ = __add__
    __rmul__ = __mul__


def put(strike: float, quantity: float = 1.0) -> Payoff:
    """Pays quantity * max(strike - spot, 0)."""
    return _option(strike, quantity, below=(number("strike", strike), -1.0))


def call(strike: float, quantity: float = 1.0) -> Payoff:
    """Pays quantity * max(spot - strike, 0)."""
    return _option(strike, quantity, above=(-number("strike", strike), 1.0))


def digital_put(strike: float, quantity: float = 1.0) -> Payoff:
    """Pays quantity if the spot ends below the strike."""
    return _option(strike, quantity, below=(1.0, 0.0))


def digital_call(strike: float, quantity: float = 1.0) -> Payoff:
    """Pays quantity if the spot ends at or above the strike."""
    return _option(strike, quantity, above=(1.0, 0.0))


def stock(quantity: float = 1.0) -> Payoff:
    """Pays quantity * spot."""
    return Payoff((), (0.0,), (_quantity(quantity),))


def cash(quantity: float = 1.0) -> Payoff:
    """Pays quantity, whatever the spot."""
    return Payoff((), (_quantity(quantity),), (0.0,))


def portfolio(legs: Iterable[Payoff]) -> Payoff:
    """The sum of the legs. The result does not depend on their order or on legs that cancel."""
    legs = [instance(f"legs[{i}]", leg, Payoff) for i, leg in enumerate(sequence("legs", legs))]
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


def excess_over(payoff: Payoff, level: float) -> Payoff:
    """max(payoff - level, 0)."""
    lows, lines = [], []
    constant = Payoff(strikes=(), intercepts=(level,), slopes=(0.0,))  # of any size, unlike cash
    for piece in pieces(payoff - constant):
        root = -piece.intercept / piece.slope if piece.slope else math.nan
        crosses = piece.low * (1 + _ROUNDING) < root < piece.high * (1 - _ROUNDING)
        for low, high in pairwise((piece.low, root, piece.high) if crosses else piece[:2]):
            pays = piece.at((low + min(high, 3 * low + 1)) / 2) > 0
            lows.append(low)
            lines.append((piece.intercept, piece.slope) if pays else (0.0, 0.0))
    return portfolio([Payoff(tuple(lows[1:]), *zip(*lines, strict=True))])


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


def typical_delta(payoff: Payoff, deviation: float) -> float:
    """About the most shares that a full hedge holds, if the log spot has this deviation."""
    jumps = (
        abs(above.at(above.low) - below.at(above.low)) / above.low
        for below, above in pairwise(pieces(payoff))
    )
    return max(map(abs, payoff.slopes)) + max(jumps, default=0.0) / deviation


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
    check_price("strike", strike := number("strike", strike))
    if not (quantity := _quantity(quantity)):
        return cash(0.0)
    return Payoff(
        (strike,),
        (below[0] * quantity + 0.0, above[0] * quantity + 0.0),  # + 0.0 turns -0.0 into 0.0
        (below[1] * quantity + 0.0, above[1] * quantity + 0.0),
    )


def _quantity(given: object) -> float:
    if quantity := number("quantity", given):
        check_range("quantity", abs(quantity), 1e-50, 1e50)
    return quantity


def _as_payoff(term: object) -> Payoff:
    return term if isinstance(term, Payoff) else cash(number("a payoff's term", term))


def _sum(terms: list[float] | tuple[float, ...]) -> float:
    total = math.fsum(terms)
    return total if abs(total) >= _ROUNDING * sum(map(abs, terms)) else 0.0
