"""The direct method as an engine. Others borrow its measures."""

from collections.abc import Callable, Collection

from ..._core.cost import Cost
from ..._core.errors import InvalidInputError
from ..._core.memo import once_for_each
from ..._core.progress import Progress
from ..._core.types import Array
from ..._instruments.contract import Contract, has_closed_form, is_flat
from ..._markets.flatness import varying_fields
from ..._markets.market import Market
from ..._models.cohort.quotes import COARSE, FINE, Resolution
from ..._models.flat_model import flat_model
from ..._models.one_rate.exact_slice import ExactSlice
from ..._numerics.arrays import grouped
from ..._results.measures import MEASURES
from ..._results.quote import Quote
from ..._results.quote_arrays import gathered
from ..._results.surface.slices import Slice
from ..interface import Engine, HedgeSource, Trades
from ..options import Options
from .flat.cost import quote_cost
from .flat.quotes import flat_quotes
from .slice import DirectSlice
from .varying.cost import check_limits, swept_cost
from .varying.quotes import varying_quotes

_market_hash: Callable[[Market], int] = once_for_each(hash)


class Direct(Engine):
    name = "direct"
    quotes_from = "solve"
    measures = MEASURES

    def check(self, contract: Contract, options: Options) -> None:
        if not is_flat(contract):
            check_limits(contract)
            return
        model = flat_model(contract)
        if model.friction:
            model.check_grid_limits()
        else:
            model.check_closed_form_limits()

    def cost(
        self, contract: Contract, options: Options, measures: Collection[str], *, is_budget: bool
    ) -> Cost:
        if is_flat(contract):
            return quote_cost(contract, measures, is_budget=is_budget)
        return swept_cost(contract, options.accuracy, measures, is_budget=is_budget)

    def work_key(self, contract: Contract, spot: float) -> tuple[float, ...] | None:
        if is_flat(contract):
            return None
        return _market_hash(contract.market), spot, contract.maturity

    def policy(self, contract: Contract, options: Options, spot: float) -> HedgeSource:
        """Each spot of each date would need a sweep of its own, where `dual` has one solve."""
        if not is_flat(contract):
            varying = varying_fields(contract.market)
            raise InvalidInputError(
                "method", f'a backtest by "direct" needs a flat market, without {varying}; use dual'
            )
        # A cohort's hedge takes dozens of quotes, which only the closed form gives quickly enough.
        return "surfaces" if contract.cohort and not has_closed_form(contract) else "quotes"

    def today(self, contract: Contract, options: Options, spot: float, progress: Progress) -> Slice:
        """Without frictions a flat market's quotes are the closed form's."""
        if has_closed_form(contract) and contract.max_shortfall is None:
            return ExactSlice(contract, 0.0)
        return DirectSlice(contract, options.accuracy)

    def cohort_resolution(self, contract: Contract) -> Resolution:
        return FINE if has_closed_form(contract) else COARSE

    def quote(
        self, trades: Trades, options: Options, measures: Collection[str], progress: Progress
    ) -> Quote[Array]:
        parts = []
        done = 0
        for are_flat, of_kind in grouped(map(is_flat, trades.contracts)).items():
            alike = trades.rows(of_kind)
            books = (
                flat_quotes(alike, measures)
                if are_flat
                else varying_quotes(alike, options.accuracy, measures)
            )
            for places, quote in books:
                parts.append(([of_kind[place] for place in places], quote))
                done += len(places)
                progress(done / len(trades.spots))
        return gathered(len(trades.spots), parts)
