"""How far the cost of a fixed success set can lie above the optimum.

Let G be the deflator that the claim's replication picks, C = G * g the cost of a state under it,
and phi the share of the state that is covered. For any q the optimum is at least
E[min(q, C)] - (1 - p) * q, and the claim costs E[phi * C]. The difference is

    E[phi * (C - q)^+ + (1 - phi) * (q - C)^+]:

what is lost on covering states that are too dear, and on leaving states that are cheap. Only the
mean m and the variance v of C given the final spot are known. Scarf's inequality gives the most
that E[(C - q)^+] can then be:

    (m - q + sqrt((m - q)**2 + v)) / 2   if 2 * q * m >= m**2 + v,
    m - q * m**2 / (m**2 + v)            otherwise.
"""

from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ..._models.one_rate.success_sets import Purchase
from ..._numerics import normal
from ..._numerics.arrays import clamp, ordered_sum
from .lattice import Deflator

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
# Cubes crowd at the edge of the set, within a hundredth of a deviation of which most of it lies.
_PLACES = (((1 + _NODES) / 2) ** 3)[:, None, None, None]
_LENGTHS = (1.5 * _WEIGHTS * ((1 + _NODES) / 2) ** 2)[:, None, None, None]
_MARGIN = 1.25  # for the moments, which come from the coarser lattice, and for the quadrature


class Bracket(NamedTuple):
    gap: Array
    marginal: Array  # the q used
    stock: Array  # what the frictions add to the price of the stock that the claim pays


def bracket(bought: Purchase, marginal: Array, deflator: Deflator) -> Bracket:
    """`marginal` is the base market's. Arrays go by node, side of the edge, stretch and trade."""
    states, cheap, edge, dear, share, _ = bought
    # At the edges the base's cost is `marginal`. Tied states are an edge throughout.
    tied = share < 1
    at = np.where(tied, clamp(0 * edge, states.low, states.high), edge)
    heed = normal.density(at) * (
        (cheap != dear) * 1e-200 + (tied | ((edge != cheap) & (edge != dear)))
    )
    q = marginal * (heed * deflator.at(at)[0]).sum(axis=0) / (heed.sum(axis=0) + 1e-300)

    spans = np.array([cheap, dear]) - at
    w = at + spans * _PLACES
    chances = np.abs(spans) * _LENGTHS * normal.density(w)
    ratio, variance = deflator.at(w)
    base = np.exp(np.minimum(-states.tilt * (w + states.tilt / 2) - states.discount, 300.0))
    mean = states.payment(w) * base * ratio
    # In units of the larger of the two, so that nothing overflows
    unit = np.maximum(mean, q) + 1e-300
    m, level = mean / unit, q / unit
    spread = np.sqrt(np.square(m - level) + variance * m * m)
    above = np.where(
        2 * level >= m * (1 + variance), (m - level + spread) / 2, m - level / (1 + variance)
    )
    covered = np.array([share, tied * share])
    losses = unit * np.maximum(above - (1 - covered) * (m - level), 0.0)
    stock = covered * states.weight * np.exp(states.deviation * w) * base * (ratio - 1)
    return Bracket(_MARGIN * _total(chances * losses), q, _total(chances * stock))


def _total(terms: Array) -> Array:
    return ordered_sum(terms.reshape(-1, terms.shape[-1]))
