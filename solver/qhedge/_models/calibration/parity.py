"""Forwards: those that a market gives, those that calls and puts imply, and a yield between them.

A call less a put of one strike is a forward contract, so each such pair gives

    forward = strike + (call - put) / discount factor.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._core.errors import LimitError
from ..._core.types import Array, Indices
from ..._markets.dynamics import ANY_SPOT, Dynamics
from ..._markets.ranges import MAX_RATE
from ..._numerics.normal import robust_deviation
from .chain import Chain
from .dupire import FURTHEST_LOG_STRIKE

_PAIRS_USED = 20  # nearest the money; further out, one of the two is seldom quoted afresh
_PAIRS_FOR_A_SCATTER = 3
# Of a pair's distance from the forward: what a rate that is two points off does in a year. It only
# makes a forward from pairs far from the money count for less.
_INTRINSIC_ERROR = 0.02
_LEAST_ERROR = 1e-6  # in the log of a forward: the rounding of prices
# How far the log of the forward strays from a steady yield, per square root of a year. Quarterly
# dividends of half a percent stray by about this much.
_STRAY = 0.01
_MOST_YIELD = 0.9 * MAX_RATE  # inside a market's range, with room to make up for an opening period


class Carry(NamedTuple):
    """What a market says of one maturity."""

    forward: float
    discount: float  # at the lending rate


class ImpliedForward(NamedTuple):
    maturity: float
    forward: float
    error: float  # the standard error of its log


def carry_by_maturity(
    dynamics: Dynamics, spot: float, maturities: Sequence[float]
) -> dict[float, Carry]:
    """The spot grows at the lending rate less the yield, and drops by each dividend.

    Raises:
        LimitError: if the forward leaves the spot further than any mesh would reach.
    """
    market = dynamics.at(ANY_SPOT)
    times = np.union1d(dynamics.breakpoints, maturities).tolist()
    carries = {}
    forward = spot
    discount = 1.0
    for earlier, time in pairwise(times):
        period = dynamics.period_of((earlier + time) / 2)
        rate = market.lending_rate.item(period)
        discount *= math.exp(-rate * (time - earlier))
        forward *= math.exp((rate - market.dividend_yield.item(period)) * (time - earlier))
        for dividend in dynamics.dividends.get(time, ()):
            forward = float(dividend.after(np.array(forward)))
        if not math.exp(-FURTHEST_LOG_STRIKE) <= forward / spot <= math.exp(FURTHEST_LOG_STRIKE):
            raise LimitError(
                "market",
                f"takes the forward to {forward:.3g} within {time:.3g} years, too far from the "
                "strikes for a quote to say anything; check the dividends and the rates",
            )
        carries[time] = Carry(forward=forward, discount=discount)
    return carries


def implied_forwards(chain: Chain, carries: dict[float, Carry]) -> list[ImpliedForward]:
    """For each expiry that has a pair, the median over its pairs nearest the money."""
    found = []
    for maturity, indices in chain.by_expiry().items():
        carry = carries[maturity]
        calls, puts = _pairs(chain, indices)
        distances = np.abs(np.log(chain.strikes[calls] / carry.forward))
        nearest = np.argsort(distances)[:_PAIRS_USED]
        calls = calls[nearest]
        puts = puts[nearest]
        estimates = (
            chain.strikes[calls] + (chain.prices[calls] - chain.prices[puts]) / carry.discount
        )
        if not len(estimates) or (forward := float(np.median(estimates))) <= 0:
            continue
        if len(estimates) >= _PAIRS_FOR_A_SCATTER:
            scatter = robust_deviation(estimates - forward)
        else:
            half_spreads = np.hypot(chain.half_spreads[calls], chain.half_spreads[puts])
            scatter = np.ptp(estimates) + np.nan_to_num(half_spreads).max()
        intrinsic = np.median(np.abs(chain.strikes[calls] - forward))
        scatter = math.hypot(scatter, _INTRINSIC_ERROR * intrinsic)
        error = scatter / math.sqrt(len(estimates)) / forward
        found.append(ImpliedForward(maturity, forward, error=max(error, _LEAST_ERROR)))
    return found


def _pairs(chain: Chain, indices: Indices) -> tuple[Indices, Indices]:
    """Among these quotes, the calls and the puts that have a price and share a strike."""
    priced = indices[np.isfinite(chain.prices[indices])]
    calls = priced[chain.is_call[priced]]
    puts = priced[~chain.is_call[priced]]
    _, of_calls, of_puts = np.intersect1d(
        chain.strikes[calls], chain.strikes[puts], return_indices=True
    )
    return calls[of_calls], puts[of_puts]


def implied_yields(forwards: Sequence[ImpliedForward], carries: dict[float, Carry]) -> Array:
    """The zero dividend yield to each of these forwards. `carries` are those without a yield.

    With y = yield * maturity = log(forward without a yield / implied forward), it minimises

        sum of ((y - quoted y) / error)**2  +  sum of (dy - steady yield * dt)**2 / (_STRAY**2 * dt)

    over each y, and over one constant "steady" yield that they stray from. A precise forward is
    met. But noise between expiries that are days apart does not become a huge yield, which a
    quantile hedge would take for a risk premium.
    """
    times, implied, errors = np.array(forwards).T
    quoted = np.log([carries[time].forward for time in times.tolist()] / implied)
    count = len(times)
    gaps = np.diff(times, prepend=0.0)
    misses = np.column_stack([np.eye(count), np.zeros(count)]) / errors[:, None]
    increments = np.eye(count) - np.eye(count, k=-1)
    strays = np.column_stack([increments, -gaps]) / (_STRAY * np.sqrt(gaps))[:, None]
    wanted = np.concatenate([quoted / errors, np.zeros(count)])
    totals = np.linalg.lstsq(np.vstack([misses, strays]), wanted)[0][:count]

    # What a market's range does not allow in one period is made up for in the next.
    reached = 0.0
    for index, gap in enumerate(gaps):
        reached += np.clip(totals[index] - reached, -_MOST_YIELD * gap, _MOST_YIELD * gap)
        totals[index] = reached
    return np.asarray(totals / times)
