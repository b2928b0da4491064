"""Rigorous lower bounds: no price is below that in a market with one constant tilt."""

import math

import numpy as np

from ...._core.types import Array
from ...._instruments.payoff import Payoff
from ...._models.flat_model import Model
from ...._models.one_rate.integrals import log_costs, state_at_cost
from ...._models.one_rate.segments import stretches
from ...._numerics import normal
from ..curves import Curves
from ..zones import ZONES_REACH

_TIE = np.array([-1e-9, 1e-9])  # states of equal cost are all bought between two levels


def floors(payoff: Payoff, model: Model, log_median: float, spacing: float) -> list["Floor"]:
    """For the tilts that are most often optimal: the corners, and those that make costs flat."""
    flat = np.clip([0.0, model.deviation], model.borrowing_tilt, model.shorting_tilt)
    tilts = sorted({*model.corners, *flat.tolist()})
    return [Floor(payoff, model, log_median, tilt, spacing) for tilt in tilts]


class Floor:
    """The closed form for many spots at once: all buy the same states up to a given cost.

    Its levels are the costs of states about `spacing` apart in w. Those of the mesh would cut the
    corners of its curves.
    """

    def __init__(
        self, payoff: Payoff, model: Model, log_median: float, tilt: float, spacing: float
    ) -> None:
        self._model, self._tilt = model, tilt
        self._states = stretches(payoff, log_median, model.deviation, tilt, ZONES_REACH)
        steepness = max(abs(tilt), abs(model.deviation - tilt))
        spacing, costs = spacing / min(max(steepness, 1.0), 5.0), []
        for stretch in self._states:
            length = stretch.dear - stretch.cheap
            count = 0 if stretch.is_flat else math.ceil(abs(length) / spacing) + 6
            ends = log_costs(stretch, np.array(stretch[:2]))
            # Even steps, but for finer ones towards the cheap end, which is often a strike.
            inner = np.arange(1, count) / max(count, 1)
            inner *= inner * (count + 3) / (inner * count + 3)
            costs += [log_costs(stretch, stretch.cheap + length * inner), ends + _TIE]
        self._levels = np.unique(np.concatenate(costs))[:, None]
        self._edges = [state_at_cost(stretch, self._levels) for stretch in self._states]

    def curves(self, nodes: Array, log_full: Array, paying: Array) -> Curves:
        """At today's w = `nodes`, where 1 - p0 is `paying`. They carry no hedge."""
        deviation, tilt = self._model.deviation, self._tilt
        log_unit = -self._model.discount(tilt) - log_full
        chances = np.zeros((len(self._levels), len(nodes)))
        prices = np.zeros_like(chances)
        for stretch, edges in zip(self._states, self._edges, strict=True):
            start, end = stretch.cheap - nodes, edges - nodes
            chances += normal.mass(start, end)
            for amount, power in ((stretch.intercept, 0.0), (stretch.weight, deviation)):
                if amount:
                    size = _exp(log_unit + power * (nodes + power / 2 - tilt) + np.log(abs(amount)))
                    mass = normal.mass(start + (tilt - power), end + (tilt - power))
                    prices += math.copysign(1, amount) * size * mass
        slopes = paying * _exp(self._levels + (log_unit + tilt * (nodes - tilt / 2)))
        fractions = np.minimum(np.maximum.accumulate(chances / paying), 1.0)
        return Curves(fractions, np.clip(prices, 0.0, 1.0), slopes, np.zeros_like(prices))


def _exp(exponents: Array) -> Array:
    return np.exp(np.minimum(exponents, 300.0))
