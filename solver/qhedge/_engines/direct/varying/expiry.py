"""A market at one expiry: the law of the outcomes, and what the frictions add to a claim."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._core.types import Array, Indices
from .grid import Grids, Nodes, dividend_at
from .hedges import whole_payoffs
from .law import Law
from .payoffs import Claims
from .premium import Replicator
from .sweep import sweep

_SCORE_REACH = 5.6  # of the quadrature, under any measure: the tail beyond holds 1e-8


def laws_on(
    nodes: Nodes, grids: Grids, starts: Array, corners: Sequence[int], maturities: Collection[float]
) -> dict[float, list[Law]]:
    """For each maturity, the law from each start."""
    laws = {}
    for maturity, moments in sweep(nodes, grids.times, corners, starts, maturities).items():
        x = _final_log_spots(nodes, maturity, nodes.x)
        laws[maturity] = [
            Law(x, real_world, moments.weighted[:, :, start])
            for start, real_world in enumerate(moments.real_world)
        ]
    return laws


def _final_log_spots(nodes: Nodes, maturity: float, x: Array) -> Array:
    """From those just before any dividend at expiry."""
    time = dividend_at(nodes.dynamics, maturity)
    return x if time is None else nodes.dynamics.after_dividends(time, x)


class Premiums(NamedTuple):
    """Today, from the spots of `Nodes.near_spots`, along the last axis."""

    of_claims: Array  # with the axes of the claims in front
    of_full_hedges: Array


class Life(NamedTuple):
    """The market until one expiry, at today's spot. It sizes sums and steps, and prices nothing."""

    maturity: float
    deviation: float
    friction: float
    reach: tuple[float, float]  # the scores that matter, in the real world or to any price

    @classmethod
    def of(cls, nodes: Nodes, maturity: float) -> "Life":
        means = nodes.means(np.zeros(1), np.array([maturity]))
        deviation = math.sqrt(means.variance.item(nodes.today) * maturity)
        least, _, most = (one.item(nodes.today) * maturity / deviation for one in means.premiums)
        reach = -_SCORE_REACH - max(most, 0.0), _SCORE_REACH + max(deviation - least, 0.0)
        return cls(maturity=maturity, deviation=deviation, friction=most - least, reach=reach)


class Expiry:
    """On one grid."""

    def __init__(self, nodes: Nodes, life: Life) -> None:
        self.nodes = nodes
        self.life = life

    @cached_property
    def edges(self) -> Array:
        """The final log spots between the nodes' cells."""
        x = self.nodes.x
        extended = np.concatenate([[2 * x[0] - x[1]], x, [2 * x[-1] - x[-2]]])
        return _final_log_spots(self.nodes, self.life.maturity, (extended[1:] + extended[:-1]) / 2)

    def premiums(
        self, paid: Array, corners: Indices, claims: Claims, full_corners: Indices
    ) -> Premiums:
        """`paid` has the axes (variant, trade, cell). Corners are those of Corners, by trade."""
        variants, trades, _ = paid.shape
        of_full_hedges = np.zeros((trades, 3))
        if not self.nodes.has_frictions:
            return Premiums(np.zeros((variants, trades, 3)), of_full_hedges)
        changes = ~claims.keeps_one_corner
        columns = np.concatenate([*paid, whole_payoffs(claims, self.edges, changes)])
        all_corners = np.concatenate([np.tile(corners, variants), full_corners[changes]])
        premiums = self._replicator.premiums(columns, all_corners)
        of_full_hedges[changes] = premiums[variants * trades :]
        return Premiums(premiums[: variants * trades].reshape(variants, trades, 3), of_full_hedges)

    @cached_property
    def _replicator(self) -> Replicator:
        return Replicator(self.nodes, self.life.maturity, self.life.friction)
