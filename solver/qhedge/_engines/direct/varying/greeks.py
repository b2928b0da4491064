"""Greeks from one more sweep for each input, in a market that is bumped by very little.

Nodes, steps and choices stay as they were, so that the grid's error cancels.
"""

import math
from collections.abc import Collection

import numpy as np

from ...._core.types import Array
from ...._markets.coefficients import NO_SHIFT, Shift
from ...._results.measures import Greeks
from ...bumps import bump_sizes
from .book import Quoted
from .expiry import TODAY, Expiry
from .grid import Grids
from .law import Laws
from .one_rate import OneRate, fraction_at
from .payoffs import Claims
from .premium import Replicator
from .sweep import sweep

_BUMP = 1e-4  # the differences are one-sided, and err by about as much
_BUMP_ROOM = 8  # the time that passes stays this many times below the first step
_LEAST_TIME = 1e-6  # of the usual bump: with a dividend so near, the difference would be noise


class Bumps:
    """One sweep's market as it is, and then with each input bumped in turn, on the finer grid."""

    def __init__(self, grids: Grids, maturities: Collection[float]) -> None:
        horizon = grids.dynamics.maturity
        sizes = bump_sizes(_BUMP, grids.model.deviation / math.sqrt(horizon), horizon)
        self._sizes = sizes._replace(time=min(sizes.time, grids.times[1] / _BUMP_ROOM))
        self._has_theta = self._sizes.time > _LEAST_TIME * sizes.time
        self._corners = np.array(grids.corners)
        self._nodes = []
        self._laws = []
        for shift in (
            NO_SHIFT,
            *(Shift(**{name: size}) for name, size in self._sizes._asdict().items()),
        ):
            _, fine = grids.nodes_in(grids.dynamics.shifted(shift))
            self._nodes.append(fine)
            self._laws.append(sweep(grids, fine, fine.at_today, grids.corners, maturities))

    def greeks(self, expiry: Expiry, claims: Claims, quoted: Quoted) -> Greeks[Array]:
        unbumped, *bumped = self._prices(expiry, claims, quoted) * (quoted.quote.price > 0)
        slopes = Shift._make(
            (price - unbumped) / size for price, size in zip(bumped, self._sizes, strict=True)
        )
        return Greeks(
            gamma=quoted.gamma,
            vega=slopes.volatility,
            theta=slopes.time * (1.0 if self._has_theta else math.nan),
            rho=slopes.rates,
            borrowing_rho=slopes.borrowing,
            drift_sensitivity=slopes.drift,
        )

    def _prices(self, expiry: Expiry, claims: Claims, quoted: Quoted) -> Array:
        """With the axes (market, trade)."""
        life = expiry.life
        corner, full_corner, is_even, guess = quoted.choices
        probability = quoted.quote.probability
        laws = Laws([by_maturity[life.maturity].laws[0] for by_maturity in self._laws])
        one_rate = OneRate(laws, claims, expiry.reach)
        fractions = fraction_at(probability, one_rate.paying)
        log_thresholds, covered = one_rate.cover(corner).at_fraction(fractions, guess)
        partial = covered.price + one_rate.in_corners(one_rate.guarantees, corner)
        full = one_rate.in_corners(one_rate.full_prices, full_corner)

        references = self._corners[corner], claims, self._corners[full_corner]
        for market, nodes in enumerate(self._nodes):
            replicator = Replicator(nodes, life)
            paid = one_rate.paid(
                slice(market, market + 1), replicator.edges, corner, log_thresholds
            )
            premiums = replicator.premiums(paid, *references)
            partial[market] += premiums.of_hedges[0, TODAY]
            full[market] += premiums.of_full_hedges[TODAY]
        return np.where(is_even, np.where(probability < 1, fractions, 1.0) * full, partial)
