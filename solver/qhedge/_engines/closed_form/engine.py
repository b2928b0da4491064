"""The closed form as an engine."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from ..._core.cost import Cost, seconds_for
from ..._core.progress import Progress
from ..._core.types import Array, Point
from ..._instruments.contract import Contract, is_flat
from ..._instruments.payoff import Payoff
from ..._markets.flatness import varying_fields
from ..._models.flat_model import OneRateModel, flat_model
from ..._models.one_rate.hedges import IsBounded, OneRateHedges
from ..._models.one_rate.pieces import state_pieces
from ..._models.one_rate.single_hedge import SingleHedge, one_rate_cost_is_bounded
from ..._results.measures import MEASURES
from ..._results.quote import Quote
from ..._results.quote_arrays import gathered
from ..._results.surface.slices import Slice
from ..direct.engine import Direct
from ..interface import Engine, HedgeSource, Plan, Scope, Solved, Trades
from ..options import Options
from ..tiling import default_range

# Points times pieces at once, so that temporaries stay in the processor's cache; but at least so
# many points, or NumPy's overhead would outweigh that.
_BLOCK = 12_000
_LEAST_POINTS = 256


class ClosedForm(Engine):
    name = "closed_form"
    quotes_from = "formula"
    measures = MEASURES

    def refusal(self, contract: Contract) -> str | None:
        if not is_flat(contract):
            varying = varying_fields(contract.market)
            return f"the closed form needs a flat market, without {varying}; use dual"
        if contract.market.has_frictions:
            return "the closed form needs borrowing_rate = lending_rate and no short_fee; use dual"
        return None

    def check(self, contract: Contract, options: Options) -> None:
        flat_model(contract).check_closed_form_limits()

    def quote(
        self, trades: Trades, options: Options, measures: Collection[str], progress: Progress
    ) -> Quote[Array]:
        """Without frictions the direct method is the closed form, for a whole book at once."""
        return Direct().quote(trades, options, measures, progress)

    def cost(
        self, contract: Contract, options: Options, measures: Collection[str], *, is_budget: bool
    ) -> Cost:
        return Direct().cost(contract, options, measures, is_budget=is_budget)

    def plan(self, scope: Scope) -> Plan:
        """It stores no table, since `exact` answers at every time."""
        contract = scope.contract
        self.check(contract, scope.options)
        # It solves nothing, but under a cap the payoff is split anew for each time.
        splits = 0 if contract.max_shortfall is None else len(scope.times)
        return Plan(
            spot_range=scope.spot_range or default_range(contract),
            cost=Cost(seconds=seconds_for(capped_piece=splits * len(contract.payoff.slopes))),
            run=lambda _progress: Solved(tables=(None,) * len(scope.times), diagnostics={}),
        )

    def policy(self, contract: Contract, options: Options, spot: float) -> HedgeSource:
        return "surfaces" if contract.max_shortfall is None else "quotes"

    def exact(self, contract: Contract, time: float) -> Slice:
        model = flat_model(contract, time)
        model.check_closed_form_limits()
        return _ExactSlice(contract.payoff, model.one_rate(model.sharpes.lending))


class _ExactSlice:
    """A Slice that computes each quote when it is asked for."""

    def __init__(self, payoff: Payoff, market: OneRateModel) -> None:
        self._payoff = payoff
        self._market = market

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
