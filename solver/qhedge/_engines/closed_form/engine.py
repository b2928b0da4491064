"""Exact quotes without frictions, for single points and for arrays."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from ..._core.cost import Cost, seconds_for
from ..._core.progress import Progress
from ..._core.types import Array, Point
from ..._instruments.contract import Contract, flat_coefficients, is_flat
from ..._instruments.payoff import Payoff
from ..._markets.flatness import varying_fields
from ..._models.flat_model import Model
from ..._models.one_rate.hedges import Bounded, StateMarkets, problems_of
from ..._models.one_rate.segments import has_bounded_cost
from ..._models.one_rate.single_hedge import StateMarket
from ..._results.measures import MEASURES
from ..._results.quote import Quote
from ..._results.quote_arrays import gathered
from ..._results.surface.slices import Slice
from ..direct.engine import Direct
from ..interface import Engine, Plan, Scope, Solved, Source, Trades
from ..options import Options
from ..tiling import default_range

_BLOCK = 12_000  # points times pieces at once: temporaries should stay in the processor's cache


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
        Model.of(flat_coefficients(contract), contract.maturity).check_closed_form_limits()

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
        self.exact(scope.contract, 0.0)
        spot_range = scope.spot_range or default_range(scope.contract)
        # It solves nothing, but under a cap the payoff is split anew for each time.
        is_capped = scope.contract.max_shortfall is not None
        pieces = is_capped * len(scope.times) * len(scope.contract.payoff.slopes)
        cost = Cost(seconds=seconds_for(capped_piece=pieces))
        return Plan(spot_range, cost, lambda _: Solved((None,) * len(scope.times), {}))

    def policy(self, contract: Contract, options: Options, spot: float) -> Source:
        return "surfaces" if contract.max_shortfall is None else "quotes"

    def exact(self, contract: Contract, time: float) -> Slice:
        model = Model.of(flat_coefficients(contract), contract.maturity - time)
        model.check_closed_form_limits()
        return _ExactSlice(contract.payoff, model)


class _ExactSlice:
    def __init__(self, payoff: Payoff, model: Model) -> None:
        self._payoff, self._model = payoff, model

    def price(self, spot: Point, probability: Point) -> Quote[Point]:
        if isinstance(spot, np.ndarray):
            return self._in_blocks(StateMarkets.price, spot, probability)
        return StateMarket(self._payoff, self._model, spot).price(probability)

    def probability(self, spot: Point, budget: Point) -> Quote[Point]:
        if isinstance(spot, np.ndarray):
            return self._in_blocks(StateMarkets.probability, spot, budget)
        return StateMarket(self._payoff, self._model, spot).probability(budget)

    def _in_blocks(
        self,
        read: Callable[[StateMarkets, Array, Bounded], Quote[Array]],
        spots: Array,
        others: Array,
    ) -> Quote[Array]:
        payoff, model, parts = self._payoff, self._model, []
        size, bounded = (
            max(_BLOCK // len(payoff.slopes), 256),
            partial(has_bounded_cost, payoff, model),
        )
        for start in range(0, max(len(spots), 1), size):
            block = np.s_[start : start + size]
            markets = StateMarkets(problems_of(payoff, model, spots[block]), spots[block])
            parts.append((block, read(markets, others[block], bounded)))
        return gathered(len(spots), parts)
