"""A cohort's quotes when no time is left to trade. Only the count is still unknown."""

import numpy as np

from ..._core.types import Array, Point
from ..._instruments.cohort import Cohort, Survivors
from ..._instruments.payoff import Payoff
from ..._numerics.floating import BELOW_ONE, ROUNDING
from ..._results.quote import Quote
from ..._results.quote_arrays import as_floats
from ..._results.surface.expiry import ExpirySlice


class CohortAtExpiry:
    """A Slice. The price is one life's payoff times a quantile of the count."""

    def __init__(self, payoff: Payoff, cohort: Cohort) -> None:
        self._life = ExpirySlice(payoff)
        self._survivors = Survivors(cohort)

    def price(self, spot: Point, probability: Point) -> Quote[Point]:
        if not isinstance(spot, np.ndarray):
            return as_floats(self.price(np.array([spot]), np.array([probability])))
        return self._covering(self._survivors.quantiles(probability), spot, probability)

    def probability(self, spot: Point, budget: Point) -> Quote[Point]:
        if not isinstance(spot, np.ndarray):
            return as_floats(self.probability(np.array([spot]), np.array([budget])))
        most = self._survivors.most
        due = self._life.price(spot, np.ones_like(spot)).price
        buys_all = budget * (1 + ROUNDING) >= most * due
        affordable = np.divide(budget, due, out=np.full_like(due, most), where=~buys_all)
        lives = np.floor(affordable * (1 + ROUNDING))
        bought = np.minimum(1 - self._survivors.chance_of_more(lives), BELOW_ONE)
        return self._covering(lives, spot, np.where(buys_all, 1.0, bought))

    def _covering(self, lives: Array, spots: Array, probabilities: Array) -> Quote[Array]:
        one = self._life.price(spots, np.ones_like(spots))
        none_left = 1 - self._survivors.chance_of_more(np.zeros(1)).item()
        zeros = np.zeros_like(spots)
        return Quote(
            price=lives * one.price,
            probability=probabilities,
            full_hedge_price=self._survivors.most * one.price,
            free_probability=np.maximum(one.free_probability, none_left),
            shares=lives * one.shares + 0.0,
            cash=lives * one.cash + 0.0,
            delta=lives * one.delta + 0.0,
            marginal_price=zeros,
            error_estimate=zeros,
            hedge_error_estimate=zeros,
        )
