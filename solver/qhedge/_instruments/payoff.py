"""European payoffs: piecewise linear functions of the spot at expiry."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, cast

from numpy.typing import ArrayLike

from .._core.checks import check_price, check_range
from .._core.errors import InvalidInputError, inside
from .._core.inputs import array, instance, number, numbers, sequence
from .._core.types import Array
from .._numerics.floating import ROUNDING
from .legs import is_portfolio, leg_lines, read_legs
from .payoff_text import as_expression
from .piecewise import Lines, Piece, evaluate, pieces, summed

# Of a quantity that is not 0. Times any strike, it stays far within floating point.
_LEAST_QUANTITY = 1e-50
_MOST_QUANTITY = 1e50


@dataclass(frozen=True, slots=True)
class Payoff:
    """What a claim pays at expiry. Call it with spots to see what it pays there.

    Build one with `put`, `call`, `digital_put`, `digital_call`, `stock` and `cash`, and combine
    them with `+`, `-`, `*`, `/` or `portfolio`. A number that is added stands for cash.

    Attributes:
        strikes: positive and rising. They cut the spots into intervals, and each belongs to the
            interval above it.
        intercepts: one for each interval, in which the payoff is intercept + slope * spot.
        slopes: one for each interval.

    Raises:
        InvalidInputError: if the three do not fit together, or are not finite.
    """

    strikes: tuple[float, ...]
    intercepts: tuple[float, ...]
    slopes: tuple[float, ...]

    __array_ufunc__ = None  # so that NumPy's numbers leave the arithmetic to us

    def __post_init__(self) -> None:
        for name in ("strikes", "intercepts", "slopes"):
            values = numbers(name, getattr(self, name))
            object.__setattr__(self, name, values)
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
        return as_expression(self)

    def __call__(self, spots: ArrayLike) -> Array:
        return evaluate(self, array("spots", spots))

    def __add__(self, other: "Payoff | float") -> "Payoff":
        return portfolio((self, _as_payoff(other)))

    def __sub__(self, other: "Payoff | float") -> "Payoff":
        return self + -_as_payoff(other)

    def __rsub__(self, other: float) -> "Payoff":
        return -self + other

    def __neg__(self) -> "Payoff":
        return self * -1.0

    def __mul__(self, quantity: float) -> "Payoff":
        scaled = rescale(self, spot_scale=1.0, value_scale=_checked_quantity(quantity))
        return portfolio([scaled])  # which drops the strikes of a payoff that has become 0

    def __truediv__(self, divisor: float) -> "Payoff":
        divisor = number("divisor", divisor)
        if divisor == 0:
            raise InvalidInputError("divisor", "must not be 0")
        return self * (1 / divisor)

    __radd__ = __add__
    __rmul__ = __mul__


def put(strike: float, quantity: float = 1.0) -> Payoff:
    """The payoff  quantity * max(strike - spot, 0).

    Args:
        strike: a positive price.
        quantity: the units; negative for a short leg of a portfolio.

    Raises:
        InvalidInputError: if either is out of range.
    """
    return leg_payoff("put", number("strike", strike), quantity)


def call(strike: float, quantity: float = 1.0) -> Payoff:
    """The payoff  quantity * max(spot - strike, 0).

    Args:
        strike: a positive price.
        quantity: the units; negative for a short leg of a portfolio.

    Raises:
        InvalidInputError: if either is out of range.
    """
    return leg_payoff("call", number("strike", strike), quantity)


def digital_put(strike: float, quantity: float = 1.0) -> Payoff:
    """The payoff of a fixed amount if the spot ends below the strike.

    Args:
        strike: a positive price.
        quantity: that amount.

    Raises:
        InvalidInputError: if either is out of range.
    """
    return leg_payoff("digital_put", number("strike", strike), quantity)


def digital_call(strike: float, quantity: float = 1.0) -> Payoff:
    """The payoff of a fixed amount if the spot ends at or above the strike.

    Args:
        strike: a positive price.
        quantity: that amount.

    Raises:
        InvalidInputError: if either is out of range.
    """
    return leg_payoff("digital_call", number("strike", strike), quantity)


def stock(quantity: float = 1.0) -> Payoff:
    """The payoff  quantity * spot.

    Args:
        quantity: the shares that are due.

    Raises:
        InvalidInputError: if it is out of range.
    """
    return leg_payoff("stock", None, quantity)


def cash(quantity: float = 1.0) -> Payoff:
    """The payoff of a fixed amount, whatever the spot.

    Args:
        quantity: that amount.

    Raises:
        InvalidInputError: if it is out of range.
    """
    return leg_payoff("cash", None, quantity)


def portfolio(legs: Iterable[Payoff]) -> Payoff:
    """The sum of some payoffs.

    Args:
        legs: the payoffs to add.

    Returns:
        A payoff that does not depend on their order, or on legs that cancel.

    Raises:
        InvalidInputError: if a leg is no Payoff.
    """
    listed = enumerate(sequence("legs", legs))
    return payoff_of(summed([instance(f"legs[{index}]", leg, Payoff) for index, leg in listed]))


def payoff_of(lines: Lines) -> Payoff:
    return Payoff(strikes=lines.strikes, intercepts=lines.intercepts, slopes=lines.slopes)


def leg_payoff(kind: str, strike: float | None, quantity: object) -> Payoff:
    """One leg of any kind, checked. `strike` is None for stock and cash."""
    if strike is not None:
        check_price("strike", strike)
    units = _checked_quantity(quantity)
    if units == 0:
        return payoff_of(leg_lines("cash", None, 0.0))
    return payoff_of(leg_lines(kind, strike, units))


def described_payoff(described: Mapping[str, Any]) -> Payoff:
    """The payoff of a mapping with a type, and a strike or legs."""
    with inside("payoff"):
        legs = read_legs(described, leg_payoff)
        if is_portfolio(described):
            return portfolio(legs) * cast(float, described.get("quantity", 1.0))
        return legs[0]


def rescale(payoff: Payoff, spot_scale: float, value_scale: float) -> Payoff:
    """The payoff  S -> value_scale * payoff(S / spot_scale)."""
    return Payoff(
        strikes=tuple(strike * spot_scale for strike in payoff.strikes),
        intercepts=tuple(intercept * value_scale for intercept in payoff.intercepts),
        slopes=tuple(slope * value_scale / spot_scale for slope in payoff.slopes),
    )


def excess_over(payoff: Payoff, level: float) -> Payoff:
    """The payoff  max(payoff - level, 0)."""
    constant = payoff_of(leg_lines("cash", None, level))  # of any size, unlike `cash`
    parts = [part for piece in pieces(payoff - constant) for part in _cut_at_root(piece)]
    kept = [part if _is_positive(part) else part._replace(intercept=0, slope=0) for part in parts]
    floored = Lines(
        strikes=tuple(part.low for part in kept[1:]),
        intercepts=tuple(part.intercept for part in kept),
        slopes=tuple(part.slope for part in kept),
    )
    return payoff_of(summed([floored]))


def _cut_at_root(piece: Piece) -> list[Piece]:
    """The piece in two if it changes sign, unless it does so within rounding of an end."""
    if piece.low * (1 + ROUNDING) < piece.root < piece.high * (1 - ROUNDING):
        return [piece._replace(high=piece.root), piece._replace(low=piece.root)]
    return [piece]


def _is_positive(piece: Piece) -> bool:
    """For a piece that keeps one sign, which any spot well inside it shows."""
    finite_high = min(piece.high, 3 * piece.low + 1)
    return piece.at((piece.low + finite_high) / 2) > 0


def _checked_quantity(given: object) -> float:
    quantity = number("quantity", given)
    if quantity != 0:
        check_range("quantity", abs(quantity), _LEAST_QUANTITY, _MOST_QUANTITY)
    return quantity


def _as_payoff(term: object) -> Payoff:
    return term if isinstance(term, Payoff) else cash(number("a payoff's term", term))
