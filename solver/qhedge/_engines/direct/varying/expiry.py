"""What the trades of one expiry share.

Each is priced under four laws: on the coarser grid from each of the three near spots, and on the
finer grid from today's. Today's two prices are extrapolated, and the first three give slopes.
"""

import numpy as np

from ...._core.types import Array
from .grid import TODAYS_LOG_SPOT, Grids
from .law import Laws, Swept
from .life import Life
from .premium import Replicator

# Among the laws. The first three, on the coarser grid, are also the indices of the near spots.
BELOW, TODAY, ABOVE, FINE = range(4)
NEAR = slice(BELOW, FINE)
# Over a range of scores no wider than this, the sum over final spots errs by less than every error
# estimate allows anyway. Only over a wider range is its error measured.
_EASY_REACH = 16.0


class Expiry:
    """From both grids' sweeps.

    Attributes:
        corners: the corner markets that were swept, as indices into Corners. A trade's own corner
            is an index into this array.
        coarse, fine: what the frictions add to a claim, on each grid.
        slopes: the table of Slopes, beside today's law on the coarser grid.
    """

    def __init__(self, grids: Grids, maturity: float, coarse: Swept, fine: Swept) -> None:
        self.life = Life.of(grids.coarse, maturity)
        self.laws = Laws(coarse.laws + fine.laws)
        self.reach = fine.reach
        # The sums over final spots err alike on both grids, but that shows in the price of cash.
        self.quadrature_error = 0.0
        if self.reach[1] - self.reach[0] > _EASY_REACH:
            summed = self.laws.discounts(self.reach)[:, FINE]
            self.quadrature_error = float(np.abs(summed / fine.discounts - 1).max())
        self.corners = np.array(grids.corners)
        self.coarse = Replicator(grids.coarse, self.life)
        self.fine = Replicator(grids.fine, self.life)
        self.near_log_spots: Array = grids.coarse.near_weights @ grids.coarse.x
        self.slopes = coarse.slopes / (self.near_log_spots[ABOVE] - self.near_log_spots[BELOW])
        now = grids.dynamics.in_period(0, TODAYS_LOG_SPOT)
        # By how much the log of G falls as the log spot rises, just now, in each corner
        self.threshold_slopes = np.array(now.risk_premiums)[:, 0] / now.volatility**2

    def slope(self, near: Array) -> Array:
        """By the log spot, of the parabola through values at the near spots; as is the next."""
        above = self.near_log_spots[ABOVE]
        return np.asarray((near[ABOVE] - near[TODAY]) / above - above / 2 * self.curvature(near))

    def curvature(self, near: Array) -> Array:
        below, _, above = self.near_log_spots
        lower_slope = (near[BELOW] - near[TODAY]) / below
        upper_slope = (near[ABOVE] - near[TODAY]) / above
        return np.asarray(2 * (upper_slope - lower_slope) / (above - below))
