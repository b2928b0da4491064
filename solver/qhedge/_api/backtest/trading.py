"""The loop over the dates: the hedge, and those that a risk report sets beside it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core.progress import Progress
from ..._core.types import Array
from ..._engines.interface import Policy
from ..._instruments.contract import Contract
from ..._results.paths import Ledger
from ..._results.quote import Quote
from ..._simulation.account import Account, growths_by_date
from ..._simulation.ledger import Bookkeeper
from ..._simulation.paths import trading_dates
from .delta_hedge import DeltaHedge
from .scenarios import Scenarios


class Traded(NamedTuple):
    """At expiry, with an entry for each path."""

    final_spots: Array
    hedge: Array  # the wealth of the quantile hedge, with any reserve
    delta_hedge: Array  # that of the full hedge, if it was traded
    unhedged: Array  # the quantile hedge's capital, left in cash
    costs: Array  # that the quantile hedge paid
    ledger: Ledger | None


@dataclass(frozen=True, kw_only=True)
class Trading:
    contract: Contract
    spot: float
    rebalances: int
    transaction_cost: float
    shares_held: float
    policy: Policy
    scenarios: Scenarios

    def run(
        self, first: Quote[float], progress: Progress, *, with_delta_hedge: bool, ledger: int | None
    ) -> Traded:
        """From today's quote. `ledger` is the index of a path to write down."""
        contract = self.contract
        dates = self.rebalances if contract.maturity else 0
        paths = self.scenarios.paths
        growths = growths_by_date(contract.market, contract.maturity, dates) if dates else []
        lent = np.cumprod([1.0, *(growth.lending for growth in growths)])  # 1 today, by date
        reserve = first.reserve or 0.0
        terms = {"transaction_cost": self.transaction_cost, "shares_held": self.shares_held}
        own = Account(growths, np.full(paths, first.price - reserve), **terms)
        full = Account(growths, np.full(paths, first.full_hedge_price), **terms)
        delta_hedge = DeltaHedge(contract, self.spot, dates) if with_delta_hedge and dates else None
        bookkeeper = None if ledger is None else Bookkeeper(ledger)

        spots: Array = np.full(paths, self.spot)
        costs = np.zeros(paths)
        for date, move in enumerate(self.scenarios.moves(self.spot) if dates else ()):
            if date == 0:
                shares: Array = np.full(paths, first.shares)
            else:
                shares = self.policy.shares(date, spots, own.wealth, own.shares)
            position = own.hold(date, shares, spots, move)
            costs += position.cost
            if bookkeeper:
                bookkeeper.record(spots, position, move)
            if delta_hedge:
                full.hold(date, delta_hedge.shares(date, spots), spots, move)
            spots = move.spots
            progress((date + 1) / dates)

        times = trading_dates(contract.maturity, dates)
        reserves = None if first.reserve is None else reserve * lent
        return Traded(
            final_spots=spots,
            hedge=own.wealth + reserve * lent[-1],
            delta_hedge=full.wealth,
            unhedged=np.full(paths, first.price * lent[-1]),
            costs=costs,
            ledger=bookkeeper.ledger(times, spots, own, reserves) if bookkeeper else None,
        )
