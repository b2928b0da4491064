"""A backtest's policy for hedges that would take too long to quote on every path."""

import math

import numpy as np
from scipy.special import ndtr

from ..._core.cost import Cost
from ..._core.progress import Progress
from ..._core.types import Array
from ..._models.effective_model import typical_model
from ..._numerics.arrays import clamp
from ..._numerics.floating import TINY
from ..._results.quote import Quote
from ..._simulation.paths import within_price_range
from .shared_dates import SharedDates

_ROW_SPACING = 0.4  # in deviations
# They crowd towards 1, where the price bends most
_FRACTIONS = np.array([0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.88, 0.94, 0.98, 0.995, 1])
# A cohort's price goes on rising far into the tail, up to that of all its lives.
_COHORT_FRACTIONS = np.array([0, *ndtr(np.linspace(-2, 6, 25)), 1])


class OnGrid:
    """A Policy whose hedges are interpolated between the source's quotes on a grid.

    The grid's rows are evenly spaced log spots, counted from today's, and are quoted as paths reach
    them. Its columns are fractions of the paying outcomes.
    """

    def __init__(self, source: SharedDates) -> None:
        self._source = source
        self._fractions = _COHORT_FRACTIONS if source.contract.cohort else _FRACTIONS
        self._rows: dict[int, tuple[Array, Array]] = {}  # their prices and shares
        self._dates_left = 0  # of the hedge whose rows those are

    def cost(self, paths: int) -> Cost:
        source = self._source
        if not source.contract.maturity:
            return Cost()
        rows = sum(2 + spread / _ROW_SPACING for spread in source.path_spreads(paths))
        return source.cost(paths) + source.quoting_cost(rows, len(self._fractions) + 1)

    def start(self, probability: float, progress: Progress) -> Quote[float]:
        return self._source.start(probability, progress)

    def shares(self, date: int, spots: Array, wealth: Array, held: Array) -> Array:
        """Each path is read on the rows below and above it, at the same funded share.

        That is the share of the full price which its wealth covers. Under a cap, both first leave
        out the guaranteed part's price, which is the price in the first column. Without a cap, a
        path that has no wealth holds nothing.
        """
        source = self._source
        if source.hedge_dates_left(date) != self._dates_left:
            self._rows = {}
            self._dates_left = source.hedge_dates_left(date)
        life_left = self._dates_left / source.rebalances
        spacing = _ROW_SPACING * typical_model(source.contract).deviation * math.sqrt(life_left)
        places = np.log(spots / source.spot) / spacing
        below = np.floor(places).astype(int)

        # These two have the axes (row below or above, path).
        weights = np.array([below + 1 - places, places - below])
        rows, neighbours = np.unique(np.array([below, below + 1]), return_inverse=True)
        neighbours = neighbours.reshape(2, -1)
        prices, shares = self._quoted_rows(date, spacing, rows.tolist())

        guarantees = prices[:, 0]
        extra_prices = np.maximum.accumulate(prices - guarantees[:, None], axis=1)
        full_extras = np.maximum(prices[:, -1] - guarantees, TINY)
        spare = wealth - (weights * guarantees[neighbours]).sum(axis=0)
        needed = (weights * full_extras[neighbours]).sum(axis=0)
        funded = clamp(spare, 0.0, needed) / needed

        # A row's funded shares lie within [0, 1]. Rows are laid 2 apart, for a single search.
        knots = extra_prices / full_extras[:, None] + 2 * np.arange(len(rows))[:, None]
        on_neighbours = np.interp(funded + 2 * neighbours, knots.ravel(), shares.ravel())
        hedges = (wealth > 0) | (source.contract.max_shortfall is not None)
        return np.where(hedges, (weights * on_neighbours).sum(axis=0), 0.0)

    def _quoted_rows(self, date: int, spacing: float, rows: list[int]) -> tuple[Array, Array]:
        """The prices and the shares on these rows. Those that are new are quoted."""
        source = self._source
        if new_rows := [row for row in rows if row not in self._rows]:
            spots = within_price_range(source.spot * np.exp(spacing * np.array(new_rows)))
            free = source.quotes(date, spots, np.zeros_like(spots)).free_probability[:, None]
            probabilities = np.minimum(free + (1 - free) * self._fractions, 1.0)
            on_grid = np.repeat(spots, len(self._fractions))
            quotes = source.quotes(date, on_grid, probabilities.ravel())
            prices = quotes.price.reshape(probabilities.shape)
            shares = quotes.shares.reshape(probabilities.shape)
            self._rows.update(zip(new_rows, zip(prices, shares, strict=True), strict=True))
        all_prices, all_shares = np.array([self._rows[row] for row in rows]).swapaxes(0, 1)
        return all_prices, all_shares
