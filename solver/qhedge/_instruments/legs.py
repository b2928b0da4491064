"""The kinds of leg that payoffs are built from, and payoffs that are described in a mapping.

Such a mapping is what the service takes: {"type": "put", "strike": 100, "quantity": 2}, or the
type "portfolio" with a list of those under "legs".
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from .._core.checks import check_choice
from .._core.errors import InvalidInputError, inside
from .._core.inputs import instance, sequence
from .piecewise import Lines

_OPTIONS = "put", "call", "digital_put", "digital_call"
_HOLDINGS = "stock", "cash"  # which have no strike
_LEG_FIELDS = "type", "strike", "quantity"
_Leg = TypeVar("_Leg")


def leg_lines(kind: str, strike: float | None, quantity: float) -> Lines:
    """What so many units of a leg pay. `strike` is None for stock and cash."""
    if strike is None:
        if kind == "stock":
            return Lines(strikes=(), intercepts=(0.0,), slopes=(quantity,))
        return Lines(strikes=(), intercepts=(quantity,), slopes=(0.0,))

    # Adding 0.0 turns -0.0 into 0.0, so that equal payoffs are written alike.
    if kind == "put":
        intercept = strike * quantity + 0.0
        slope = -quantity + 0.0
    elif kind == "call":
        intercept = -strike * quantity + 0.0
        slope = quantity
    else:
        intercept = quantity
        slope = 0.0
    if kind in ("put", "digital_put"):
        return Lines(strikes=(strike,), intercepts=(intercept, 0.0), slopes=(slope, 0.0))
    return Lines(strikes=(strike,), intercepts=(0.0, intercept), slopes=(0.0, slope))


def is_portfolio(described: Mapping[str, Any]) -> bool:
    return described.get("type") == "portfolio"


def read_legs(described: Mapping[str, Any], build: Callable[[str, Any, Any], _Leg]) -> list[_Leg]:
    """Checks a mapping's structure, and passes each leg's type, strike and quantity to `build`.

    A portfolio's own quantity is left to the caller.
    """
    if not is_portfolio(described):
        return [_read_leg(described, build)]
    if not described.get("legs"):
        raise InvalidInputError("legs", "are required for a portfolio")
    if described.get("strike") is not None:
        raise InvalidInputError("strike", "belongs in the legs of a portfolio")
    legs = []
    for index, leg in enumerate(sequence("legs", described["legs"])):
        with inside(f"legs[{index}]"):
            legs.append(_read_leg(instance("", leg, dict), build))
    return legs


def _read_leg(leg: Mapping[str, Any], build: Callable[[str, Any, Any], _Leg]) -> _Leg:
    if leg.get("legs") is not None:
        raise InvalidInputError("legs", 'only apply to the type "portfolio"')
    for name, value in leg.items():
        if value is not None and name not in _LEG_FIELDS:
            raise InvalidInputError(name, "does not apply here; use type, strike and quantity")

    kind = leg.get("type", "")
    strike = leg.get("strike")
    check_choice("type", kind, _OPTIONS + _HOLDINGS)
    if kind in _HOLDINGS and strike is not None:
        raise InvalidInputError("strike", f"does not apply to {kind}")
    if kind in _OPTIONS and strike is None:
        raise InvalidInputError("strike", f"is required for a {kind}")
    return build(kind, strike, leg.get("quantity", 1.0))
