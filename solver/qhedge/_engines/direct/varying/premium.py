"""What the frictions add to the price of claims on the final spot.

Each claim is carried back from expiry twice, in the market that lends. Between steps one copy is
charged what its reference market adds to that, and the other what the costliest corner adds. The
difference is the premium. It is small, so a few steps will do, and most of their error cancels.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._core.types import Array, Indices
from ...._markets.dynamics import SAME_TIME
from ...._numerics.differences import cubic_at, places_of
from ...._numerics.time_stepping import tr_bdf2
from .grid import Nodes
from .life import Life
from .one_rate import whole_payoffs
from .payoffs import Claims

_STEPS = 4
# The charges are explicit. Their error goes with the squared friction times the step.
_STEPS_PER_SQUARED_FRICTION = 30
_MOST_STEPS = 400
_BORROWING, _LENDING, _SHORTING = range(3)


class Premiums(NamedTuple):
    """Today. Both end in the axes (near spot, trade)."""

    of_hedges: Array  # with an axis of laws in front
    of_full_hedges: Array


def premium_steps(friction: float) -> int:
    """On the coarser grid."""
    return min(_STEPS + math.floor(_STEPS_PER_SQUARED_FRICTION * friction**2), _MOST_STEPS)


class Replicator:
    """For one expiry, on one grid.

    Attributes:
        edges: the final log spots of the cells on which it takes claims.
    """

    def __init__(self, nodes: Nodes, life: Life) -> None:
        self._nodes = nodes
        self.edges = nodes.final_log_spots(life.maturity, nodes.edges)
        self._per_two_cells = 1 / (nodes.x[2:] - nodes.x[:-2])
        steps = premium_steps(life.friction) * nodes.parts
        # Charges change fastest at both ends: where the claim is sharp, and where the spot is sure.
        shares = (1 - np.cos(math.pi / steps * np.arange(steps + 1))) / 2
        self._ex_dividend = _ex_dividend_places(nodes, life.maturity * shares)
        now = nodes.dynamics.start
        times = now + (life.maturity - now) * shares
        lengths = times[1:] - times[:-1]
        self._lengths = lengths.tolist()

        means = nodes.means(times[:-1], times[1:])
        self._bands = nodes.bands(means.variance, means.log_drift - means.premiums.lending)
        self._bands[1] -= means.rates.lending
        spreads = (means.rates.borrowing - means.rates.lending)[:, nodes.today]
        fees = (means.premiums.shorting - means.premiums.lending)[:, nodes.today]
        # Each time is charged for half of the steps on either side.
        self._spreads = np.convolve(spreads * lengths, [0.5, 0.5]).tolist()
        self._fees = np.convolve(fees * lengths, [0.5, 0.5]).tolist()

    def premiums(
        self, paid: Array, corners: Indices, claims: Claims, full_corners: Indices
    ) -> Premiums:
        """Of hedges that pay this, with the axes (law, trade, cell); and of the full hedges.

        Each trade has a reference corner for the one and for the other, as an index into Corners.
        """
        laws, trades, _ = paid.shape
        of_full_hedges = np.zeros((3, trades))
        if not self._nodes.has_frictions:
            return Premiums(np.zeros((laws, 3, trades)), of_full_hedges)
        rows = [*paid]
        references = [corners] * laws
        if (changes_corner := ~claims.keeps_one_corner).any():
            rows.append(whole_payoffs(claims, self.edges, changes_corner))
            references.append(full_corners[changes_corner])
        premiums = self._premiums(np.concatenate(rows), np.concatenate(references))
        of_full_hedges[:, changes_corner] = premiums[:, laws * trades :]
        of_hedges = premiums[:, : laws * trades].reshape(3, laws, trades).swapaxes(0, 1)
        return Premiums(of_hedges, of_full_hedges)

    def _premiums(self, claims: Array, corners: Indices) -> Array:
        """From the axes (claim, cell) to (near spot, claim)."""
        borrows = (corners == _BORROWING)[:, None].astype(float)
        shorts = (corners == _SHORTING)[:, None].astype(float)
        values = np.array([claims, claims])  # in the reference market, and under the frictions
        holding = np.zeros_like(values)  # the money in stock, which is the slope by the log spot
        for index in reversed(range(len(self._spreads))):
            holding[..., 1:-1] = (values[..., 2:] - values[..., :-2]) * self._per_two_cells
            for_borrowing = self._spreads[index] * (holding - values)
            for_shorting = -self._fees[index] * holding
            values[0] += borrows * for_borrowing[0] + shorts * for_shorting[0]
            values[1] += np.maximum(np.maximum(for_borrowing[1], for_shorting[1]), 0.0)
            if index in self._ex_dividend:
                values = cubic_at(values, self._ex_dividend[index])
            if index:
                values = tr_bdf2(self._bands[:, index - 1], values, self._lengths[index - 1])
        return np.asarray(np.einsum("cn,sn->sc", values[1] - values[0], self._nodes.near_weights))


def _ex_dividend_places(nodes: Nodes, times: Array) -> dict[int, Array]:
    """Where the nodes drop to, by the index of a time. Each dividend is paid at the nearest.

    That hardly moves a premium, and the work then does not grow with the dividends.
    """
    dynamics = nodes.dynamics
    dropped: dict[int, Array] = {}
    for time in dynamics.dividends:
        if time < times[-1] * (1 - SAME_TIME):
            nearest = int(np.abs(times - time).argmin())
            dropped[nearest] = dynamics.after_dividends(time, dropped.get(nearest, nodes.x))
    if not dropped:
        return {}
    return dict(zip(dropped, places_of(nodes.x, np.array(list(dropped.values()))), strict=True))
