"""The table's first hours, on which today's hedge depends and of which quotes say nothing.

A quantile hedge holds, beside its delta, a position in proportion to

    (drift + yield - rate) / volatility**2        at this instant, and at today's spot.

Quotes fix only the variance and the yield up to each expiry. If expiries are days apart, their
first period may be a weekend, with a third of the usual variance, and its yield holds any gap
between the spot's time and the quotes'. Neither says anything about a hedge that lasts months. So
such a chain's market opens with a short period at the volatility and the yield of its first month.
The period after it makes up the difference, and every quote is still met.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_WEEK = (
    6.5 / 365
)  # just under one, whatever the day count and the hour: shorter spans vary by weekday
MONTH = 27.5 / 365  # just under four weeks
# Of the time to the first expiry. The month's variance may then be 20 times that expiry's before
# the opening uses all of it up.
_OPENING_SHARE = 1 / 20


class Opening(NamedTuple):
    time: float  # at which it ends
    month: float  # the maturity whose volatility and yield it takes: the first from four weeks on


def opening_of(maturities: Sequence[float]) -> Opening | None:
    """None unless a period within the first month is shorter than a week. `maturities` rise.

    The periods are the gaps between expiries, and also the gap from today to the first expiry. A
    chain with a single expiry has no opening.
    """
    last = min(int(np.searchsorted(maturities, MONTH)), len(maturities) - 1)
    periods = np.diff(maturities[: last + 1], prepend=0.0)
    if last == 0 or periods.min() >= _WEEK:
        return None
    return Opening(time=_OPENING_SHARE * maturities[0], month=maturities[last])
