"""A payoff written as the fewest legs, for its repr."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._numerics.floating import net
from .piecewise import PiecewiseLinear


class _Line(NamedTuple):
    intercept: float
    slope: float


class _Leg(NamedTuple):
    kind: str  # the function that builds it
    strike: float | None
    quantity: float


def as_expression(payoff: PiecewiseLinear) -> str:
    """An expression such as "stock() + put(90) - call(110)"."""
    fewest = min(_decompositions(payoff), key=len)
    first, *others = fewest or [_Leg("cash", None, 0.0)]
    text = ("-" if first.quantity < 0 else "") + _unsigned(first)
    for leg in others:
        text += f" {'-' if leg.quantity < 0 else '+'} {_unsigned(leg)}"
    return text


def _decompositions(payoff: PiecewiseLinear) -> Iterator[list[_Leg]]:
    """Each starts from one line: that of a piece, or the payoff's level at a strike."""
    strikes = payoff.strikes
    lines = list(map(_Line, payoff.intercepts, payoff.slopes))
    for start in range(len(lines)):
        yield _legs_around(strikes, lines, start)
    # A straddle is shortest from its level at the strike. That goes in as a piece of no width.
    for index, strike in enumerate(strikes):
        below = lines[index]
        level = _Line(intercept=net((below.intercept, below.slope * strike)), slope=0.0)
        with_strike_twice = [*strikes[: index + 1], *strikes[index:]]
        with_level = [*lines[: index + 1], level, *lines[index + 1 :]]
        yield _legs_around(with_strike_twice, with_level, index + 1)


def _legs_around(strikes: Sequence[float], lines: list[_Line], start: int) -> list[_Leg]:
    """Cash and stock make the line `start`. Puts bend and break it below, and calls above."""
    legs = [_Leg("cash", None, lines[start].intercept), _Leg("stock", None, lines[start].slope)]
    for index, strike in enumerate(strikes):
        below, above = lines[index : index + 2]
        bend = net((above.slope, -below.slope))
        jump = net((above.intercept, above.slope * strike, -below.intercept, -below.slope * strike))
        if index < start:
            legs += [_Leg("put", strike, bend), _Leg("digital_put", strike, -jump)]
        else:
            legs += [_Leg("call", strike, bend), _Leg("digital_call", strike, jump)]
    return [leg for leg in legs if leg.quantity]


def _unsigned(leg: _Leg) -> str:
    arguments = [] if leg.strike is None else [f"{leg.strike:.12g}"]
    size = f"{abs(leg.quantity):.12g}"
    if size != "1" or leg.kind == "cash":
        arguments.append(size)
    return f"{leg.kind}({', '.join(arguments)})"
