"""One contract's direct quotes, for a caller who asks several times at the same few spots."""

from collections.abc import Iterator

import numpy as np

from ..._core.types import Accuracy, Array, Point
from ..._instruments.contract import Contract, is_flat
from ..._numerics.arrays import grouped
from ..._results.quote import Quote
from ..._results.quote_arrays import as_floats, gathered
from ..interface import Trades
from .flat.quotes import flat_quotes
from .varying.expiry import Expiry
from .varying.grid import FINENESS, Grids
from .varying.horizons import sweeps_for
from .varying.quotes import quotes_at_expiry, swept_expiries


class DirectSlice:
    """A Slice that solves for each quote. In a market that varies, it keeps each spot's sweep."""

    def __init__(self, contract: Contract, accuracy: Accuracy) -> None:
        self._contract = contract
        self._accuracy = accuracy
        self._expiries: dict[float, Expiry] = {}

    def price(self, spot: Point, probability: Point) -> Quote[Point]:
        return self._quote(spot, probability, is_budget=False)

    def probability(self, spot: Point, budget: Point) -> Quote[Point]:
        return self._quote(spot, budget, is_budget=True)

    def _quote(self, spot: Point, target: Point, *, is_budget: bool) -> Quote[Point]:
        if not isinstance(spot, np.ndarray):
            return as_floats(self._quote(np.array([spot]), np.array([target]), is_budget=is_budget))
        contracts = [self._contract] * len(spot)
        trades = Trades(contracts=contracts, spots=spot, targets=target, is_budget=is_budget)
        books = flat_quotes(trades, ()) if is_flat(self._contract) else self._varying_quotes(trades)
        return gathered(len(spot), list(books))

    def _varying_quotes(self, trades: Trades) -> Iterator[tuple[list[int], Quote[Array]]]:
        for spot, indices in grouped(trades.spots.tolist()).items():
            if spot not in self._expiries:
                (shared,) = sweeps_for(trades.rows(indices[:1]))
                grids = Grids(shared.dynamics, FINENESS[self._accuracy])
                (self._expiries[spot],) = swept_expiries(grids, [self._contract.maturity])
            yield from quotes_at_expiry(self._expiries[spot], trades, indices)
