"""The cheapest hedge that covers the payoff for certain, on real dates.

Between two dates the spot can go anywhere, so trading again gains nothing. The hedge buys a shares
and holds them, beside the cash that keeps their line above the payoff at every final spot:

    cash(a) = max over S of (payoff(S) - growth * a * S),
    cost(a) = a * spot + the cost of the trade + discount * cash(a).

`growth` is that of the shares by the yield. Dividends on dates are not counted on, since the spot
may have fallen before they are paid.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._instruments.payoff import Payoff
from ..._instruments.piecewise import pieces
from ..._results.surface.policy import HeldPolicy, ShareRange
from ..._simulation.account import Growth


class SureHedge(NamedTuple):
    cost: float
    policy: HeldPolicy


def sure_hedge(
    payoff: Payoff,
    spot: float,
    growths: Sequence[Growth],
    *,
    share_range: ShareRange,
    transaction_cost: float,
    shares_held: float,
) -> SureHedge | None:
    """None if the positions allowed cannot keep up with the payoff as the spot rises."""
    by_date = np.cumprod([1.0, *(growth.dividend_yield for growth in growths)])
    growth = by_date[-1]
    least = max(payoff.slopes[-1] / growth, share_range.low / by_date[:-1].min(), 0.0)
    most = share_range.high / by_date[:-1].max()
    if least > most:
        return None

    # The cost is convex and piecewise linear in a. Its corners are the slopes between two of the
    # payoff's own corners, and the position that needs no trade.
    ends = [
        (end, one.at(end))
        for one in pieces(payoff)
        for end in (one.low, one.high)
        if end < math.inf
    ]
    spots, amounts = np.array(ends).T
    lower, upper = np.nonzero(spots[:, None] < spots)
    slopes = (amounts[upper] - amounts[lower]) / (spots[upper] - spots[lower])
    shares = np.append(slopes / growth, [least, most, shares_held]).clip(least, most)

    cash = (amounts - growth * shares[:, None] * spots).max(axis=1)
    discount = 1 / math.prod(one.lending for one in growths)
    costs = (shares + transaction_cost * np.abs(shares - shares_held)) * spot + discount * cash
    best = costs.argmin()
    return SureHedge(cost=float(costs[best]), policy=HeldPolicy(shares[best] * by_date[:-1]))
