"""Where a probability lies in a tile whose prices have kinks.

If no state has a cost within some range, as under a payoff that jumps between two positive amounts,
the price has a kink in the probability. The kink moves with the spot, and a spline across it would
round it. So the kinks cut the log-odds t into bands, each with a spline of its own.

A column's "position" runs from -MAX_ODDS to MAX_ODDS, and each band has an equal share of that.
With u from -1 to 1 across a band's positions, and t from `low` to `high`,

    t = low + (high - low) * (1 + sin(_ANGLE * u) / sin(_ANGLE)) / 2,

which crowds the columns towards the kinks. Without kinks, a position is its own t.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..._numerics.arithmetic import Arithmetic, Value, as_value

MAX_ODDS = 14.0
"""A tile spans t from -14 to 14: all but a millionth of the probability at either end."""
_ANGLE = math.pi / 2 - 0.15  # short of a right angle: closer columns would magnify noise in slopes
_SINE = math.sin(_ANGLE)


class Position(NamedTuple):
    band: Value
    position: Value
    by_odds: Value  # its slope by t
    by_row: Value  # its slope by the tile's row, which moves the kinks


def position_of(
    ops: Arithmetic, odds: Value, kinks: Sequence[Value], kink_slopes: Sequence[Value]
) -> Position:
    """Where t = odds lies, given the t of each kink and the slope of that by the row."""
    band = sum((odds >= kink for kink in kinks), as_value(0))
    low, high = _band_ends(ops, band, kinks, MAX_ODDS)
    low_slope, high_slope = _band_ends(ops, band, kink_slopes, 0.0)
    band_width = 2 * MAX_ODDS / (len(kinks) + 1)
    across = (odds - low) / (high - low)
    sine = (2 * across - 1) * _SINE
    by_odds = band_width * _SINE / (_ANGLE * (1 - sine * sine) ** 0.5 * (high - low))
    return Position(
        band=band,
        position=band_width * (band + 0.5 + ops.arcsin(sine) / (2 * _ANGLE)) - MAX_ODDS,
        by_odds=by_odds,
        by_row=-by_odds * (low_slope + across * (high_slope - low_slope)),
    )


def odds_at(ops: Arithmetic, position: Value, kinks: Sequence[Value]) -> Value:
    """The t at a position: the inverse of `position_of`."""
    if not len(kinks):
        return position
    in_bands = (position + MAX_ODDS) * ((len(kinks) + 1) / (2 * MAX_ODDS))
    band = ops.minimum(ops.truncate(in_bands), len(kinks))
    low, high = _band_ends(ops, band, kinks, MAX_ODDS)
    u = 2 * (in_bands - band) - 1
    return low + (high - low) * (1 + ops.sin(_ANGLE * u) / _SINE) / 2


def _band_ends(
    ops: Arithmetic, band: Value, at_kinks: Sequence[Value], outer: float
) -> tuple[Value, Value]:
    """The entries `band` and `band + 1` of the list  [-outer, *at_kinks, outer]."""
    low = as_value(-outer)
    high = as_value(outer)
    for index, value in enumerate(at_kinks):
        low = ops.where(ops.equal(band, index + 1), value, low)
        high = ops.where(ops.equal(band, index), value, high)
    return low, high
