"""One path of an account, written down date by date."""

from typing import NamedTuple

import numpy as np

from .._core.types import Array
from .._results.paths import Ledger
from .account import Account, Position
from .paths import Move


class _Entry(NamedTuple):
    spot: float
    shares: float
    cash: float
    cost: float


class Bookkeeper:
    """Follows the path of this index."""

    def __init__(self, path: int) -> None:
        self._path = path
        self._entries: list[_Entry] = []
        self._dividends = [0.0]

    def record(self, spots: Array, position: Position, move: Move) -> None:
        """A date's trade, and the dividends that its shares receive on the next date."""
        path = self._path
        shares = position.shares.item(path)
        cost = np.broadcast_to(position.cost, spots.shape).item(path)
        self._entries.append(
            _Entry(spot=spots.item(path), shares=shares, cash=position.cash.item(path), cost=cost)
        )
        self._dividends.append(shares * np.broadcast_to(move.dividends, spots.shape).item(path))

    def ledger(
        self, times: Array, final_spots: Array, account: Account, reserves: Array | None
    ) -> Ledger:
        """Once the account stands at expiry. `reserves` lie outside it, and have a value a date."""
        spot = final_spots.item(self._path)
        held = account.shares.item(self._path)
        final_cash = account.wealth.item(self._path) - held * spot
        at_expiry = _Entry(spot=spot, shares=held, cash=final_cash, cost=0.0)

        spots, shares, cash, costs = np.array([*self._entries, at_expiry]).T.copy()
        if reserves is not None:
            cash = cash + reserves
        return Ledger(
            times=times,
            spots=spots,
            shares=shares,
            cash=cash,
            wealths=shares * spots + cash + costs,
            costs=costs,
            dividends=np.array(self._dividends) + 0.0,
            reserves=reserves,
        )
