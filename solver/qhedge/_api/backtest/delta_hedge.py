"""The full delta hedge, to set beside a quantile hedge."""

import math

import numpy as np

from ..._core.types import Array
from ..._instruments.cohort import Survivors
from ..._instruments.contract import Contract
from ..._instruments.payoff import rescale
from ..._instruments.payoff_scales import natural_scales
from ..._models.effective_model import natural_dynamics
from ..._models.full_hedge.finite_differences import BackwardSolves, Expectation, backward_times
from ..._models.grids import SpotGrid
from ..._simulation.paths import trading_dates

_FINENESS = 1.5  # of its meshes: their error is far below that of rebalancing on dates


class DeltaHedge:
    """The slope of the full price under the frictions, on each date. It covers all of a cohort."""

    def __init__(self, contract: Contract, spot: float, rebalances: int) -> None:
        scale = natural_scales(contract.payoff).spot
        dynamics = natural_dynamics(contract)
        centre = math.log(spot / scale)
        self._dates = trading_dates(contract.maturity, rebalances)[:-1].tolist()
        self._solves = BackwardSolves(
            dynamics,
            SpotGrid(dynamics, centre, half_width=0.0),
            [Expectation(rescale(contract.payoff, spot_scale=1 / scale, value_scale=1.0))],
            backward_times(dynamics, centre, self._dates, _FINENESS),
            _FINENESS,
        )
        self._spots = scale * np.exp(self._solves.nodes)
        self._lives = Survivors(contract.cohort).most if contract.cohort else 1

    def shares(self, date: int, spots: Array) -> Array:
        prices, _ = self._solves.extrapolated(self._dates[date], lambda values: values[0])
        deltas = np.interp(spots, self._spots, np.gradient(prices, self._spots))
        return np.asarray(self._lives * deltas)
