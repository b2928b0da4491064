"""Call prices under a table of local volatilities, by Dupire's forward equation (1994).

With k the strike over the forward, and c a call's price over the discounted forward,

    c_t = sigma(t, k * forward)**2 * k**2 * c_kk / 2.

A "row" holds the logs of the volatilities at the table's spots, between two expiries. The slopes of
c by a row's entries are carried through the same steps. An array of "values" has c in its first
line and those slopes in the others, with a column for each k.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg.lapack import dgtsv

from ..._core.types import Array
from ..._markets.dividends import Dividend
from ..._markets.dynamics import ANY_SPOT, Dynamics
from ..._numerics.differences import difference_weights
from ..._numerics.time_stepping import apply_bands, tr_bdf2
from .chain import Smile
from .penalty import hats

_STEPS_PER_EXPIRY = 16
_LEAST_STEPS = 2
FURTHEST_LOG_STRIKE = 30.0
"""The most that the mesh reaches beyond the quotes' strikes."""
_NODES = 601  # in the log strike; odd, so that one lies at the money
_REACH = 8.0  # deviations of the widest quote
# Steps grow as this power of their index: most towards the first expiry, from the payoff's kink.
_FIRST_GRADING = 2.5
_LATER_GRADING = 1.5


def steps_between(start: float, maturity: float) -> int:
    """A step's error depends on its share of the time since now, so close expiries need few."""
    if start == 0:
        return 2 * _STEPS_PER_EXPIRY
    share = 1 - start / maturity
    return min(_LEAST_STEPS + math.ceil(2 * _STEPS_PER_EXPIRY * share), _STEPS_PER_EXPIRY)


class ForwardCalls:
    """The prices c at the last expiry that was fitted, and the `forward` to it."""

    def __init__(
        self, dynamics: Dynamics, spot: float, smiles: Sequence[Smile], table_spots: Array
    ) -> None:
        self._dynamics = dynamics
        self._time = 0.0
        self.forward = spot
        self.log_spots = np.log(table_spots)

        # Nodes crowd within the narrowest smile, and reach beyond the widest.
        deviations = [smile.volatilities * math.sqrt(smile.maturity) for smile in smiles]
        narrowest = min(map(np.median, deviations))
        widest = max(map(np.max, deviations))
        reach = min(_REACH * widest + widest**2, FURTHEST_LOG_STRIKE)
        reach += np.abs(self.log_spots - math.log(spot)).max()
        evenly = np.linspace(-1, 1, _NODES) * math.asinh(reach / (2 * narrowest))
        self._k = np.exp(2 * narrowest * np.sinh(evenly))
        _, second = difference_weights(self._k)
        self._convexity = second * self._k**2 / 2  # the bands of  k**2 * c_kk / 2

        self.prices = np.maximum(1 - self._k, 0.0)
        # The kink's node gets its local mean, so that its error is that of a smooth payoff.
        at_money = _NODES // 2
        self.prices[at_money] = (self._k[at_money + 1] - self._k[at_money - 1]) / 24

    def advance(self, row: Array, maturity: float) -> None:
        """Moves on to this time, under the row that was fitted for it."""
        if maturity <= self._time:
            return
        values, self.forward = self.march(row, maturity, with_slopes=False)
        self.prices = values[0]
        self._time = maturity

    def march(self, row: Array, maturity: float, *, with_slopes: bool) -> tuple[Array, float]:
        """The values and the forward at a later expiry, if this row holds until then."""
        dynamics = self._dynamics
        market = dynamics.at(ANY_SPOT)
        carry = (market.lending_rate - market.dividend_yield)[:, 0]
        values = np.vstack([self.prices, np.zeros((len(row) if with_slopes else 0, _NODES))])
        forward = self.forward
        for earlier, time in pairwise(self._times_until(maturity)):
            step = time - earlier
            log_growth = step * carry.item(dynamics.period_of(earlier + step / 2))
            log_strikes = np.log(self._k * forward) + log_growth / 2
            self._step(values, row, log_strikes, step)
            forward *= math.exp(log_growth)
            for dividend in dynamics.dividends.get(time, ()):
                values, forward = self._after_dividend(dividend, values, forward)
        return values, forward

    def out_of_the_money(self, values: Array, moneyness: Array) -> Array:
        """The values at these k, with the put's price in place of the call's where k < 1."""
        interpolated: Array = CubicSpline(self._k, values, axis=1)(moneyness)
        interpolated[0] -= np.maximum(1 - moneyness, 0.0)
        return interpolated

    def _times_until(self, maturity: float) -> list[float]:
        start = self._time
        grading = _LATER_GRADING if start else _FIRST_GRADING
        shares = np.linspace(0, 1, steps_between(start, maturity) + 1) ** grading
        graded = start + (maturity - start) * shares[:-1]
        breakpoints = self._dynamics.breakpoints
        between = breakpoints[(start < breakpoints) & (breakpoints < maturity)]
        return list(map(float, np.union1d([*graded, maturity], between)))

    def _step(self, values: Array, row: Array, log_strikes: Array, step: float) -> None:
        """In place. A slope g solves the same equation, with a source from that of sigma:

        g_t = sigma**2 * k**2 * g_kk / 2 + 2 * sigma * (the slope of sigma) * k**2 * c_kk / 2.
        """
        volatility = np.interp(log_strikes, self.log_spots, np.exp(row))
        bands = self._convexity * volatility**2

        before = values[0].copy()
        values[:1] = tr_bdf2(bands[:, None], values[:1], step)
        if len(values) == 1:
            return

        # The slopes only guide the search, so an implicit Euler step will do for them.
        volatility_slopes = hats(log_strikes, self.log_spots) * np.exp(row)[:, None]
        convexity = apply_bands(self._convexity, (before + values[:1]) / 2)
        right = values[1:] + 2 * step * convexity * volatility * volatility_slopes
        below, middle, above = -step * bands
        values[1:] = dgtsv(below[1:], 1 + middle, above[:-1], right.T)[3].T

    def _after_dividend(
        self, dividend: Dividend, values: Array, forward: float
    ) -> tuple[Array, float]:
        """The values and the forward just after a dividend.

        A fraction changes the forward alone. An amount a takes the spot S to max(S - a, S / 2),
        which is  S / 2 + max(S - 2 * a, 0) / 2.  With C(K) the calls before it, a call becomes

            C(K + a)  if K >= a,        (C(2 * K) + C(2 * a)) / 2  if K < a,

        and the forward is the second of those at K = 0.
        """
        if not dividend.amount:
            return values, forward * (1 - (dividend.fraction or 0.0))
        amount = dividend.amount / forward
        spline = CubicSpline(self._k, values, axis=1)

        def calls(k: Array) -> Array:
            on_mesh = k.clip(self._k[0], self._k[-1])
            found: Array = spline(on_mesh)
            found[0] += np.maximum(on_mesh - k, 0.0)  # below the mesh a call is a forward
            return found

        at_twice_amount = calls(np.array([2 * amount]))
        forward_ratio = (1 + at_twice_amount[0, 0]) / 2
        k = self._k * forward_ratio  # the new nodes, over the old forward
        after = np.where(k < amount, (calls(2 * k) + at_twice_amount) / 2, calls(k + amount))
        return after / forward_ratio, forward * forward_ratio
