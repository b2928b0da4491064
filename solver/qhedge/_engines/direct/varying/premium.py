"""What the frictions add to the price of claims on the final spot.

Each claim is carried back from expiry twice, in the market that lends. Between steps one copy is
charged what its reference market adds to that, and the other what the costliest corner adds. The
difference is the premium. It is small, so a few steps will do, and most of their error cancels.
"""

import math

import numpy as np

from ...._core.types import Array, Indices
from ...._markets.dynamics import SAME_TIME
from ...._numerics.differences import cubic_at, places_of
from ...._numerics.time_stepping import tr_bdf2
from .grid import Nodes

_STEPS = 6  # on the coarser grid
# The charges are explicit. Their error goes with the squared friction times the step.
_STEPS_PER_SQUARED_FRICTION = 40
_MOST_STEPS = 400


class Replicator:
    """For one expiry. It takes claims on the spots just before any dividend then."""

    def __init__(self, nodes: Nodes, maturity: float, friction: float) -> None:
        self._nodes = nodes
        self._per_two_cells = 1 / (nodes.x[2:] - nodes.x[:-2])
        dynamics = nodes.dynamics
        steps = min(_STEPS + math.floor(_STEPS_PER_SQUARED_FRICTION * friction**2), _MOST_STEPS)
        # Charges change fastest at both ends: where the claim is sharp, and where the spot's law is.
        shares = (1 - np.cos(np.linspace(0, math.pi, steps * nodes.parts + 1)[1:-1])) / 2
        paid = [time for time in dynamics.dividends if time < maturity * (1 - SAME_TIME)]
        self._times = np.unique([dynamics.start, *shares * maturity, *paid, maturity])

        means = nodes.means(self._times[:-1], self._times[1:])
        lending_drift = means.drift - means.variance / 2 - means.premiums.lending
        self._bands = nodes.bands(means.variance, lending_drift)
        self._bands[1] -= means.lending_rate
        spreads = (means.borrowing_rate - means.lending_rate)[:, nodes.today]
        fees = (means.premiums.shorting - means.premiums.lending)[:, nodes.today]
        # Each time is charged for half of the steps on either side.
        self._spreads = np.convolve(spreads * np.diff(self._times), [0.5, 0.5]).tolist()
        self._fees = np.convolve(fees * np.diff(self._times), [0.5, 0.5]).tolist()
        dropped = np.array([dynamics.after_dividends(time, nodes.x) for time in paid])
        self._ex_dividend = dict(zip(paid, places_of(nodes.x, dropped), strict=True)) if paid else {}

    def premiums(self, claims: Array, corners: Indices) -> Array:
        """The claims have the axes (claim, node), and each has a reference corner.

        The premiums have the axes (claim, one of the nodes' near spots).
        """
        borrows = (corners == 0)[:, None].astype(float)
        shorts = (corners == 2)[:, None].astype(float)
        values = np.array([claims, claims])  # in the reference market, and under the frictions
        holding = np.zeros_like(values)  # the money in stock, which is the slope by the log spot
        times = self._times.tolist()
        for index in reversed(range(len(times))):
            holding[..., 1:-1] = (values[..., 2:] - values[..., :-2]) * self._per_two_cells
            for_borrowing = self._spreads[index] * (holding - values)
            for_shorting = -self._fees[index] * holding
            values[0] += borrows * for_borrowing[0] + shorts * for_shorting[0]
            values[1] += np.maximum(np.maximum(for_borrowing[1], for_shorting[1]), 0.0)
            if not index:
                break
            if times[index] in self._ex_dividend:
                values = cubic_at(values, self._ex_dividend[times[index]])
            values = tr_bdf2(self._bands[:, index - 1], values, times[index] - times[index - 1])
        return np.asarray(np.einsum("cn,sn->cs", values[1] - values[0], self._nodes.starts))
