"""The full delta hedge, to set beside a quantile hedge."""

import math

import numpy as np

from ..._core.types import Array
from ..._instruments.contract import Contract
from ..._instruments.payoff import rescale
from ..._instruments.payoff_scales import natural_scales
from ..._markets.dynamics import Dynamics
from ..._models.full_hedge.finite_differences import BackwardSolves, Expectation, backward_times
from ..._models.grids import SpotGrid
from ..._simulation.paths import dates_of

_FINENESS = 1.5


class FullHedge:
    def __init__(self, contract: Contract, spot: float, rebalances: int) -> None:
        self._scale = natural_scales(contract.payoff)[0]
        dynamics = Dynamics(contract.market, contract.maturity, self._scale)
        centre, self._times = (
            math.log(spot / self._scale),
            dates_of(contract.maturity, rebalances)[:-1],
        )
        axis = SpotGrid(dynamics, centre, 0.0)
        times = backward_times(dynamics, centre, self._times.tolist(), _FINENESS)
        claims = [Expectation(rescale(contract.payoff, 1 / self._scale, 1.0))]
        self._solved = BackwardSolves(dynamics, axis, claims, times, _FINENESS)

    def shares(self, date: int, spots: Array) -> Array:
        nodes = self._scale * np.exp(self._solved.nodes)
        return np.asarray(np.interp(spots, nodes, np.gradient(self._values(date), nodes)))

    def _values(self, date: int) -> Array:
        return self._solved.extrapolated(self._times.item(date), lambda values: values[0])[0]
