"""Stands in for every engine once no time is left."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .._core.checks import HIGHEST_PRICE, LOWEST_PRICE
from .._core.cost import Cost, seconds_for
from .._core.progress import Progress
from .._core.types import Array
from .._instruments.contract import Contract
from .._numerics.arrays import grouped
from .._results.measures import FIGURES, MEASURES, Uncovered, only_measures
from .._results.quote import Quote
from .._results.quote_arrays import gathered
from .interface import Engine, Plan, Scope, Solved, Trades, slice_at
from .options import Options


class AtExpiry(Engine):
    name = "closed_form"
    quotes_from = "formula"
    measures = MEASURES

    def cost(
        self, contract: Contract, options: Options, measures: Collection[str], *, is_budget: bool
    ) -> Cost:
        """No more than the least that the direct method does."""
        shared = seconds_for(direct_pass=1)
        return Cost(seconds=shared + seconds_for(direct_piece=1), shared_seconds=shared)

    def plan(self, scope: Scope) -> Plan:
        """The payoff itself needs no table, and holds at any spot."""
        return Plan(
            spot_range=scope.spot_range or (LOWEST_PRICE, HIGHEST_PRICE),
            cost=Cost(),
            run=lambda _progress: Solved(tables=(None,), diagnostics={}),
        )

    def quote(
        self, trades: Trades, options: Options, measures: Collection[str], progress: Progress
    ) -> Quote[Array]:
        count = len(trades.spots)
        parts = [
            (indices, trades.rows(indices).read_from(slice_at(self, contract, 0.0)))
            for contract, indices in grouped(trades.contracts).items()
        ]
        quote = gathered(count, parts)

        uncovered = np.empty(count, object)
        for index, spot in enumerate(trades.spots.tolist()):
            is_given_up = quote.price[index] < quote.full_hedge_price[index]
            uncovered[index] = (Uncovered(low=spot, high=spot, share=1.0),) if is_given_up else ()
        figures = {
            **{name: np.zeros(count) for name in FIGURES["greeks"]},
            "theta": np.full(count, math.nan),  # no time can pass
            **dict.fromkeys(FIGURES["bounds"], quote.price),
            "uncovered": uncovered,
        }
        return replace(quote, **only_measures(figures, measures))


AT_EXPIRY = AtExpiry()
