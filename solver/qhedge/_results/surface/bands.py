"""Where a probability lies in a table whose prices have elbows.

A gap in the costs of the states, as from a payoff that jumps between two positive amounts, makes an
elbow in the price curve. The elbow moves with the spot, and a spline across it would round it.
So elbows cut the log-odds t into bands, each with a spline of its own. The bands have equal shares
of the table's columns, which crowd towards their ends as the sine of even steps does.
"""

import math
from collections.abc import Sequence

from ..._numerics.arithmetic import Arithmetic, Value, as_value

MAX_ODDS = 14.0  # a table spans t from -14 to 14, and so do the positions of its columns
_TURN = math.pi / 2 - 0.15  # short of a quarter: closer columns would magnify noise in the slopes
_SINE = math.sin(_TURN)


def position_of(
    ops: Arithmetic, odds: Value, elbows: Sequence[Value], elbow_slopes: Sequence[Value]
) -> tuple[Value, Value, Value, Value]:
    """The band and position of t = odds, and its slopes by t and by whatever moves the elbows."""
    band = sum((odds >= elbow for elbow in elbows), as_value(0))
    low, high = _ends(ops, band, elbows, MAX_ODDS)
    low_slope, high_slope = _ends(ops, band, elbow_slopes, 0.0)
    within, width = (odds - low) / (high - low), 2 * MAX_ODDS / (len(elbows) + 1)
    sine = (2 * within - 1) * _SINE
    position = width * (band + 0.5 + ops.arcsin(sine) / (2 * _TURN)) - MAX_ODDS
    by_odds = width * _SINE / (_TURN * (1 - sine * sine) ** 0.5 * (high - low))
    return band, position, by_odds, -by_odds * (low_slope + within * (high_slope - low_slope))


def odds_at(ops: Arithmetic, position: Value, elbows: Sequence[Value]) -> Value:
    """The inverse of position_of. Without elbows, a position is its own t."""
    if not len(elbows):
        return position
    bands = (position + MAX_ODDS) * ((len(elbows) + 1) / (2 * MAX_ODDS))
    band = ops.minimum(ops.truncate(bands), len(elbows))
    low, high = _ends(ops, band, elbows, MAX_ODDS)
    return low + (high - low) * (1 + ops.sin(_TURN * (2 * (bands - band) - 1)) / _SINE) / 2


def _ends(
    ops: Arithmetic, band: Value, inner: Sequence[Value], outer: float
) -> tuple[Value, Value]:
    low, high = as_value(-outer), as_value(outer)
    for index, value in enumerate(inner):
        low, high = (
            ops.where(ops.equal(band, index + 1), value, low),
            ops.where(ops.equal(band, index), value, high),
        )
    return low, high
