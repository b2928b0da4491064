"""A backtest's hedges from an engine that quotes books, and makes no surface."""

from typing import Any

from numpy.typing import ArrayLike

from ..._core.cost import Cost, megabytes_for
from ..._core.progress import Progress
from ..._core.types import Array
from ..._engines.choice import choose
from ..._instruments.contract import Contract
from ..._results.quote import Quote
from ..price import price
from .shared_dates import SharedDates


class FromQuotes(SharedDates):
    """It only gives `quotes`. `OnGrid` makes a Policy of it, by interpolating between them."""

    def cost(self, paths: int) -> Cost:
        return self.reading_cost(paths)

    def quoting_cost(self, spots: float, probabilities: int) -> Cost:
        """New rows are quoted on nearly every date, in two books. A cohort's are in closed form."""
        if self.contract.cohort:
            return super().quoting_cost(spots, probabilities)
        engine = choose(self.contract, self.options)
        quote = engine.cost(self.contract, self.options, (), is_budget=False)
        trades = spots * probabilities
        seconds = 2 * self.rebalances * quote.shared_seconds + trades * quote.own_seconds
        return Cost(seconds=seconds, megabytes=megabytes_for(hedge_book=1))

    def start(self, probability: float, progress: Progress) -> Quote[float]:
        return self._quote(self.contract, self.spot, probability)

    def quotes(self, date: int, spots: Array, probabilities: Array) -> Quote[Array]:
        return self._quote(self.remaining_contract(date), spots, probabilities)

    def _quote(self, contract: Contract, spot: ArrayLike, probability: ArrayLike) -> Quote[Any]:
        return price(contract, spot=spot, probability=probability, method=self.options.method)
