"""Where the nodes of each date lie, and how many of them have a policy."""

import math

import numpy as np

from ..._core.types import Array
from ..._instruments.contract import Contract, is_flat
from ..._markets.dynamics import Dynamics
from ..._simulation.paths import trading_dates
from .transitions import MOVE_REACH

_REACH = 4.2  # of the spots that have a policy, in deviations: three paths in 100,000 go further
_HEAD_START = (
    0.25  # steps, so that today's policy also serves a spot that has moved since the quote
)
_DENSITY = 15  # nodes per deviation of the final spot: 20 saves 0.3% of capital, in twice the time
_LEAST_DENSITY = 2  # nodes per deviation of a step
# In a market that varies, moves may reach so many times as far as a usual step's. That holds a
# date with nine times the usual variance, such as one with an earnings report.
_LONG_MOVES = 3
_FURTHEST = 30.0  # of a node from the middle, in the log spot
_SAMPLES = 201  # of a local volatility, between which it is interpolated


class SpotGrid:
    """Today's nodes around a range of spots. Making one is quick, and says how large a solve is.

    They are evenly spaced in the log spot over its volatility, so that a step spans about as many
    nodes everywhere. From date to date, a SpotLattice moves them with the drift and the dividends.

    Attributes:
        centre: the spot of the middle node.
        density: the nodes in one deviation of a usual step.
        step_deviation: that deviation of the log spot, at the centre.
        reaches: for each date and for expiry, the nodes on either side of the middle that the spot
            is at all likely to reach.
        range_reach: those that the range of spots spans.
        longest_move: the most nodes that a step may pass, in a market that varies.
    """

    def __init__(self, contract: Contract, spot_range: tuple[float, float], dates: int) -> None:
        self.spot_range = low, high = spot_range
        self.centre = low * math.sqrt(high / low)
        self.dynamics = Dynamics(contract.market, contract.maturity, self.centre)
        self.times = trading_dates(contract.maturity, dates)
        self.is_even = is_flat(contract)
        self.density = max(round(_DENSITY / math.sqrt(dates)), _LEAST_DENSITY)

        # The years that each step spends in each of the market's periods
        starts = np.maximum(self.times[:-1, None], self.dynamics.breakpoints[:-1])
        ends = np.minimum(self.times[1:, None], self.dynamics.breakpoints[1:])
        self._overlaps = np.maximum(ends - starts, 0.0)

        at_centre = np.zeros(1)
        variances = self.by_date(np.square(self.dynamics.at(at_centre).volatility))[:, 0]
        self.step_deviation = math.sqrt(variances.mean())
        self.range_reach = today = math.ceil(
            math.log(high / self.centre) / self.step_deviation * self.density
        )
        usual_steps = np.cumsum([0.0, *variances]) / variances.mean() + _HEAD_START
        self.reaches: list[int] = [
            today + math.ceil(_REACH * self.density * n**0.5) for n in usual_steps
        ]
        self.longest_move = _LONG_MOVES * math.ceil(MOVE_REACH * self.density)

    @property
    def middle(self) -> int:
        """The index of the middle node."""
        return self.reaches[-1] + math.ceil(MOVE_REACH * self.density)

    @property
    def rows(self) -> int:
        """How many nodes have a policy, over all dates."""
        return sum(2 * reach + 1 for reach in self.reaches[:-1])

    @property
    def log_spacing(self) -> float:
        """At the centre."""
        return self.step_deviation / self.density

    def by_date(self, by_period: Array) -> Array:
        """The integrals from each date to the next, of values with the axes (period, any)."""
        return np.asarray(self._overlaps @ by_period)

    def moments(self, date: int, spots: Array) -> tuple[Array, Array]:
        """The drift and the variance from this date to the next, if the spot stayed at each."""
        drifts = np.zeros_like(spots)
        variances = np.zeros_like(spots)
        for period in np.flatnonzero(self._overlaps[date]).tolist():
            local = self.dynamics.in_period(period, np.log(spots / self.centre))
            drifts += self._overlaps[date, period] * local.drift
            variances += self._overlaps[date, period] * local.volatility**2
        return drifts, variances

    def todays_spots(self) -> Array:
        if self.is_even:
            offsets = self.log_spacing * np.arange(-self.middle, self.middle + 1)
        else:
            offsets = np.concatenate([self._offsets(-1)[:0:-1], self._offsets(1)])
        return np.asarray(self.centre * np.exp(offsets))

    def _offsets(self, side: int) -> Array:
        """Log spots from the centre outwards. A gap goes with the volatility where it starts."""
        table = self.dynamics.table_log_spots
        samples = np.linspace(table.min(initial=0.0), table.max(initial=0.0), _SAMPLES)
        deviations = self.dynamics.deviation(samples)
        gaps = deviations / math.sqrt(len(self.times) - 1) / self.density
        gaps = np.minimum(gaps, _FURTHEST / self.middle)
        offsets = [0.0]
        for _ in range(self.middle):
            offsets.append(offsets[-1] + side * np.interp(offsets[-1], samples, gaps))
        return np.array(offsets)
