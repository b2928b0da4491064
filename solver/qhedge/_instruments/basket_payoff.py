"""A payoff on an underlying that may be negative, and so may have strikes that are."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.errors import InvalidInputError, check_choice, check_range, inside
from .._core.inputs import instance, number, sequence
from .._core.types import Array
from .payoff import Payoff

# Below its strike and from it on, as multiples of (1, strike, underlying)
_LEGS = {
    "put": ((0, 1, -1), (0, 0, 0)),
    "call": ((0, 0, 0), (0, -1, 1)),
    "digital_put": ((1, 0, 0), (0, 0, 0)),
    "digital_call": ((0, 0, 0), (1, 0, 0)),
    "stock": ((0, 0, 1), (0, 0, 1)),
    "cash": ((1, 0, 0), (1, 0, 0)),
}
_LARGEST = 1e100


@dataclass(frozen=True, slots=True)
class Lines:
    """As Payoff, whose first line here goes on below 0."""

    strikes: tuple[float, ...]
    intercepts: tuple[float, ...]
    slopes: tuple[float, ...]

    def __call__(self, values: Array) -> Array:
        piece = np.searchsorted(self.strikes, values, "right")
        return np.asarray(
            np.maximum(np.take(self.intercepts, piece) + np.take(self.slopes, piece) * values, 0.0)
        )

    def check_not_negative(self, low: float, high: float) -> None:
        """On the values between those two."""
        edges = -math.inf, *self.strikes, math.inf
        for start, end, a, b in zip(edges, edges[1:], self.intercepts, self.slopes, strict=False):
            start, end = max(start, low), min(end, high)
            for value in (start, end) if start < end else ():
                if (a + b * value if b else a) < -1e-12 * abs(a):
                    raise InvalidInputError(
                        "payoff",
                        "must not be negative at any value that the underlying can take, but "
                        f"is towards {value:g}",
                    )


def lines_of(payoff: object) -> Lines:
    """From a Payoff, or from a mapping in the form that the service takes."""
    if isinstance(payoff, Payoff | Lines):
        return Lines(payoff.strikes, payoff.intercepts, payoff.slopes)
    if not isinstance(payoff, Mapping):
        raise InvalidInputError("payoff", "must be a Payoff, or a mapping with a type and a strike")
    with inside("payoff"):
        if payoff.get("type") != "portfolio":
            return _sum([_leg(payoff)], 1.0)
        if payoff.get("strike") is not None:
            raise InvalidInputError("strike", "belongs in the legs of a portfolio")
        legs = []
        for index, leg in enumerate(sequence("legs", payoff.get("legs") or ())):
            with inside(f"legs[{index}]"):
                legs.append(_leg(instance("", leg, dict)))
        if not legs:
            raise InvalidInputError("legs", "are required for a portfolio")
        return _sum(legs, _amount("quantity", payoff.get("quantity", 1.0)))


def _leg(leg: Mapping[str, Any]) -> tuple[float, Array]:
    """Its strike, and its intercept and slope on either side."""
    for name in (name for name, value in leg.items() if value is not None):
        if name not in ("type", "strike", "quantity"):
            raise InvalidInputError(name, "does not apply here; use type, strike and quantity")
    check_choice("type", kind := leg.get("type", ""), tuple(_LEGS))
    if (leg.get("strike") is None) != (is_holding := kind in ("stock", "cash")):
        raise InvalidInputError(
            "strike", f"does not apply to {kind}" if is_holding else f"is required for a {kind}"
        )
    strike = math.inf if is_holding else _amount("strike", leg["strike"])
    lines = [
        (one + (of_strike and of_strike * strike), slope) for one, of_strike, slope in _LEGS[kind]
    ]
    return strike, _amount("quantity", leg.get("quantity", 1.0)) * np.array(lines, float)


def _sum(legs: list[tuple[float, Array]], quantity: float) -> Lines:
    strikes = sorted({strike for strike, _ in legs} - {math.inf})
    terms = quantity * np.array(
        [[sides[int(low >= k)] for k, sides in legs] for low in (-math.inf, *strikes)]
    )
    total = terms.sum(axis=1)
    total[np.abs(total) <= 1e-13 * np.abs(terms).sum(axis=1)] = 0.0  # legs that cancel
    return Lines(tuple(strikes), tuple(total[:, 0].tolist()), tuple(total[:, 1].tolist()))


def _amount(field: str, given: object) -> float:
    check_range(field, value := number(field, given), -_LARGEST, _LARGEST)
    return value
