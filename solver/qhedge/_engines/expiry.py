"""Stands in for every engine once no time is left."""

import math
from collections.abc import Collection

import numpy as np

from .._core.cost import Cost, seconds_for
from .._core.progress import Progress
from .._core.types import Array
from .._instruments.contract import Contract
from .._numerics.arrays import grouped
from .._results.measures import FIGURES, MEASURES, Uncovered, only_measures
from .._results.quote import Quote
from .._results.quote_arrays import gathered
from .interface import Engine, Trades, slice_at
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

    def quote(
        self, trades: Trades, options: Options, measures: Collection[str], progress: Progress
    ) -> Quote[Array]:
        parts = [
            (at, trades.rows(at).read(slice_at(self, contract, 0.0)))
            for contract, at in grouped(trades.contracts).items()
        ]
        quote = gathered(len(trades.spots), parts)
        lost = np.empty(len(trades.spots), object)
        for index, spot in enumerate(trades.spots.tolist()):
            is_lost = quote.price[index] < quote.full_hedge_price[index]
            lost[index] = (Uncovered(spot, spot, 1.0),) if is_lost else ()
        figures = {
            **{name: np.zeros(len(lost)) for name in FIGURES["greeks"]},
            "theta": np.full(len(lost), math.nan),  # no time can pass
            **dict.fromkeys(FIGURES["bounds"], quote.price),
            "uncovered": lost,
        }
        return Quote(**quote.to_dict(), **only_measures(figures, measures))


AT_EXPIRY = AtExpiry()
