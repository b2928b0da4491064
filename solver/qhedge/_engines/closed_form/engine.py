"""The closed form as an engine."""

from collections.abc import Collection

from ..._core.cost import Cost, seconds_for
from ..._core.progress import Progress
from ..._core.types import Array
from ..._instruments.contract import Contract, is_flat
from ..._markets.flatness import varying_fields
from ..._models.flat_model import flat_model
from ..._models.one_rate.exact_slice import ExactSlice
from ..._results.measures import MEASURES
from ..._results.quote import Quote
from ..._results.surface.slices import Slice
from ..direct.engine import Direct
from ..interface import Engine, HedgeSource, Plan, Scope, Solved, Trades, slice_at
from ..options import Options
from ..tiling import default_range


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
        is_plain = contract.max_shortfall is None and not contract.cohort
        return "surfaces" if is_plain else "quotes"

    def today(self, contract: Contract, options: Options, spot: float, progress: Progress) -> Slice:
        return slice_at(self, contract, 0.0)

    def exact(self, contract: Contract, time: float) -> Slice:
        return ExactSlice(contract, time)
