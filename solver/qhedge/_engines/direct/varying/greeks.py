"""Greeks from one more sweep for each input, in a market that is bumped by very little.

Nodes, steps and choices stay as they were, so that the grid's error cancels.
"""

from collections.abc import Collection

import numpy as np

from ...._core.types import Array
from ...._markets.coefficients import NO_SHIFT, Shift
from ...._results.measures import Greeks
from ...bumps import bump_sizes
from .book import Choices, Quoted
from .expiry import Expiry, Life, laws_on
from .grid import Grids
from .hedges import Costs, fraction_at
from .payoffs import Claims

_BUMP = 1e-4  # the differences are one-sided, and err by about as much
_BUMP_ROOM = 4  # the time that passes stays this many times below the first step


class Bumps:
    """One sweep's market with each input bumped in turn."""

    def __init__(self, grids: Grids, maturities: Collection[float]) -> None:
        horizon = grids.dynamics.maturity
        sizes = bump_sizes(_BUMP, grids.model.deviation / np.sqrt(horizon), horizon)
        self._sizes = sizes._replace(time=min(sizes.time, grids.times[1] / _BUMP_ROOM))
        self._unbumped = _Bumped(grids, NO_SHIFT, maturities)
        self._bumped = {
            name: _Bumped(grids, Shift(**{name: size}), maturities)
            for name, size in self._sizes._asdict().items()
        }

    def greeks(self, life: Life, claims: Claims, quoted: Quoted) -> Greeks[Array]:
        arguments = life, claims, quoted.quote.probability, quoted.choices
        unbumped = self._unbumped.prices(*arguments)
        costs_anything = quoted.quote.price > 0
        slopes = {
            name: costs_anything
            * (bumped.prices(*arguments) - unbumped)
            / getattr(self._sizes, name)
            for name, bumped in self._bumped.items()
        }
        return Greeks(
            gamma=quoted.gamma,
            vega=slopes["volatility"],
            theta=slopes["time"],
            rho=slopes["rates"],
            borrowing_rho=slopes["borrowing"],
            drift_sensitivity=slopes["drift"],
        )


class _Bumped:
    def __init__(self, grids: Grids, shift: Shift, maturities: Collection[float]) -> None:
        self._nodes, fine = grids.nodes_in(grids.dynamics.shifted(shift))
        self._swept = np.array(grids.corners)
        self._laws = laws_on(fine, grids, fine.starts[1:2], grids.corners, maturities)

    def prices(self, life: Life, claims: Claims, probability: Array, choices: Choices) -> Array:
        expiry = Expiry(self._nodes, life)
        (law,) = self._laws[life.maturity]
        costs = Costs(law, claims, life.reach)
        corner, full_corner = self._swept.searchsorted([choices.corner, choices.full_corner])
        fraction = fraction_at(probability, costs.paying)
        hedge = costs.hedge(costs.cover(corner), corner, fraction, choices.log_threshold)

        paid = costs.claims_on(expiry.edges, corner, hedge.log_threshold)
        premiums = expiry.premiums(paid[None], choices.corner, claims, choices.full_corner)
        partial = hedge.price + premiums.of_claims[0, :, 1]
        full = costs.in_corners(costs.full_prices, full_corner) + premiums.of_full_hedges[:, 1]
        return np.where(choices.is_even, np.where(probability < 1, fraction, 1.0) * full, partial)
