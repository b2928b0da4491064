"""What the policies of the continuous methods share: which dates use the same solved hedge."""

import math
from dataclasses import dataclass, replace

from ..._core.cost import Cost, seconds_for
from ..._core.progress import Progress
from ..._core.types import Array
from ..._engines.options import Options
from ..._instruments.contract import Contract
from ..._models.cohort.quotes import FINE, most_reads
from ..._results.quote import Quote

_OWN_HEDGES = 9  # the last dates, on which the hedge changes too fast to be shared


@dataclass
class SharedDates:
    """On each date, such a policy holds the hedge that its wealth buys, as if it started anew.

    That hedge changes slowly in the square root of the time left, so nearby dates share one.
    """

    contract: Contract
    options: Options
    spot: float
    rebalances: int

    def cost(self, paths: int) -> Cost:
        """Of its solves, and of looking up each path's hedge."""
        raise NotImplementedError

    def start(self, probability: float, progress: Progress) -> Quote[float]:
        raise NotImplementedError

    def quotes(self, date: int, spots: Array, probabilities: Array) -> Quote[Array]:
        """Those of a later date's hedge. Dates are asked for in their order."""
        raise NotImplementedError

    def quoting_cost(self, spots: float, probabilities: int) -> Cost:
        """Of `quotes` at so many spots over all dates, with so many probabilities at each."""
        reads = probabilities  # of one life's quotes, at each spot
        if self.contract.cohort:
            for_curve, for_layers = most_reads(self.contract.cohort, FINE)
            reads = for_curve + probabilities * for_layers
        return Cost(seconds=seconds_for(hedge_read=spots * reads))

    def hedge_dates_left(self, date: int) -> int:
        """Until expiry, from the date whose hedge this one uses. Its root is rounded to halves."""
        left = self.rebalances - date
        if left < _OWN_HEDGES:
            return left
        root = round(2 * math.sqrt(left)) / 2
        return min(round(root**2), self.rebalances)

    def remaining_contract(self, date: int) -> Contract:
        """The contract as that date sees it, in a flat market."""
        maturity = self.contract.maturity * self.hedge_dates_left(date) / self.rebalances
        return replace(self.contract, maturity=maturity)

    def path_spreads(self, paths: int) -> list[float]:
        """For each hedge after today's, how far apart the lowest and the highest path lie.

        That is in standard deviations of the log spot over the time that is then left.
        """
        furthest = math.sqrt(2 * math.log(paths))  # of so many normal draws
        distinct = sorted({self.hedge_dates_left(date) for date in range(1, self.rebalances)})
        return [2 * furthest * math.sqrt(self.rebalances / left - 1) for left in distinct]

    def reading_cost(self, paths: int) -> Cost:
        """Of looking up each path's hedge, on each date."""
        return Cost(seconds=seconds_for(hedge_read=paths * self.rebalances))
