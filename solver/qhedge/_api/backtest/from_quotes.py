"""A backtest's policy for an engine that quotes books, and makes no surface."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core.cost import Cost, megabytes_for
from ..._core.progress import Progress
from ..._core.types import Array
from ..._engines.choice import choose
from ..._instruments.contract import Contract
from ..._models.flat_model import flat_model
from ..._numerics.arrays import clamp
from ..._numerics.floating import TINY
from ..._results.quote import Quote
from ..._simulation.paths import within_price_range
from ..price import price
from .shared_dates import SharedDates

_ROW_SPACING = 0.4  # in deviations
# They crowd towards 1, where the price bends most
_FRACTIONS = np.array([0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.88, 0.94, 0.98, 0.995, 1])


class FromQuotes(SharedDates):
    """A Policy whose hedges are interpolated between quotes on a grid.

    The grid's rows are evenly spaced log spots, counted from today's, and are quoted as paths reach
    them. Its columns are these fractions of the paying outcomes.
    """

    _dates_left = 0  # of the hedge whose rows are kept

    def cost(self, paths: int) -> Cost:
        if not self.contract.maturity:
            return Cost()
        rows = sum(2 + spread / _ROW_SPACING for spread in self.path_spreads(paths))
        trades = rows * (len(_FRACTIONS) + 1)
        engine = choose(self.contract, self.options)
        quote = engine.cost(self.contract, self.options, (), is_budget=False)
        # New rows are quoted on nearly every date, in two books.
        seconds = 2 * self.rebalances * quote.shared_seconds + trades * quote.own_seconds
        books = Cost(seconds=seconds, megabytes=megabytes_for(hedge_book=1))
        return books + self.reading_cost(paths)

    def start(self, probability: float, progress: Progress) -> Quote[float]:
        return self._quote(self.contract, self.spot, probability)

    def shares(self, date: int, spots: Array, wealth: Array, held: Array) -> Array:
        """Each path is read on the rows below and above it, at the same funded share.

        That is the share of the full price which its wealth covers. Under a cap, both first leave
        out the guaranteed part's price, which is the price in the first column.
        """
        contract = self.remaining_contract(date)
        if self.dates_left(date) != self._dates_left:
            self._rows: dict[int, tuple[Array, Array]] = {}
            self._dates_left = self.dates_left(date)
        spacing = _ROW_SPACING * flat_model(contract).deviation
        places = np.log(spots / self.spot) / spacing
        below = np.floor(places).astype(int)

        # These two have the axes (row below or above, path).
        weights = np.array([below + 1 - places, places - below])
        rows, neighbours = np.unique(np.array([below, below + 1]), return_inverse=True)
        neighbours = neighbours.reshape(2, -1)
        prices, shares = self._quoted_rows(contract, spacing, rows.tolist())

        guarantees = prices[:, 0]
        extra_prices = np.maximum.accumulate(prices - guarantees[:, None], axis=1)
        full_extras = np.maximum(prices[:, -1] - guarantees, TINY)
        spare = wealth - (weights * guarantees[neighbours]).sum(axis=0)
        needed = (weights * full_extras[neighbours]).sum(axis=0)
        funded = clamp(spare, 0.0, needed) / needed

        # A row's funded shares lie within [0, 1]. Rows are laid 2 apart, for a single search.
        knots = extra_prices / full_extras[:, None] + 2 * np.arange(len(rows))[:, None]
        on_neighbours = np.interp(funded + 2 * neighbours, knots.ravel(), shares.ravel())
        return np.asarray((weights * on_neighbours).sum(axis=0))

    def _quoted_rows(
        self, contract: Contract, spacing: float, rows: list[int]
    ) -> tuple[Array, Array]:
        """The prices and the shares on these rows. Those that are new are quoted."""
        if new_rows := [row for row in rows if row not in self._rows]:
            spots = within_price_range(self.spot * np.exp(spacing * np.array(new_rows))[:, None])
            free = self._quote(contract, spots, 0.0).free_probability
            quotes = self._quote(contract, spots, np.minimum(free + (1 - free) * _FRACTIONS, 1.0))
            for row, prices, shares in zip(new_rows, quotes.price, quotes.shares, strict=True):
                self._rows[row] = prices, shares
        all_prices, all_shares = np.array([self._rows[row] for row in rows]).swapaxes(0, 1)
        return all_prices, all_shares

    def _quote(self, contract: Contract, spot: ArrayLike, probability: ArrayLike) -> Quote[Any]:
        return price(contract, spot=spot, probability=probability, method=self.options.method)
