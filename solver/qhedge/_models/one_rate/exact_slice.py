"""The closed form's quotes at one time, for a contract without a cap."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._core.types import Array, Point
from ..._instruments.contract import Contract
from ..._results.quote import Quote
from ..._results.quote_arrays import gathered
from ..flat_model import flat_model
from .hedges import IsBounded, OneRateHedges
from .pieces import state_pieces
from .single_hedge import SingleHedge, one_rate_cost_is_bounded

# Points times pieces at once, so that temporaries stay in the processor's cache; but at least so
# many points, or NumPy's overhead would outweigh that.
_BLOCK = 12_000
_LEAST_POINTS = 256


class ExactSlice:
    """A Slice that computes each quote when it is asked for."""

    def __init__(self, contract: Contract, time: float) -> None:
        model = flat_model(contract, time)
        model.check_closed_form_limits()
        self._payoff = contract.payoff
        self._market = model.one_rate(model.sharpes.lending)

    def price(self, spot: Point, probability: Point) -> Quote[Point]:
        if isinstance(spot, np.ndarray):
            return self._in_blocks(OneRateHedges.price, spot, probability)
        return SingleHedge(self._payoff, self._market, spot).price(probability)

    def probability(self, spot: Point, budget: Point) -> Quote[Point]:
        if isinstance(spot, np.ndarray):
            return self._in_blocks(OneRateHedges.probability, spot, budget)
        return SingleHedge(self._payoff, self._market, spot).probability(budget)

    def _in_blocks(
        self,
        quote: Callable[[OneRateHedges, Array, IsBounded], Quote[Array]],
        spots: Array,
        targets: Array,
    ) -> Quote[Array]:
        """`targets` are the probabilities or the budgets, as `quote` takes them."""
        is_bounded = partial(one_rate_cost_is_bounded, self._payoff, self._market)
        size = max(_BLOCK // len(self._payoff.slopes), _LEAST_POINTS)
        parts = []
        for start in range(0, max(len(spots), 1), size):  # no spots still make a quote
            block = slice(start, start + size)
            pieces = state_pieces(self._payoff, self._market, spots[block])
            hedges = OneRateHedges(pieces, spots[block])
            parts.append((block, quote(hedges, targets[block], is_bounded)))
        return gathered(len(spots), parts)
