"""Where to put the levels l, which are the log of the dual variable q in a moving frame.

`dual/__init__` defines those and the dual function W. A state w is the final Brownian motion as a
standard normal, and a segment is a range of states along which the cost only rises, as in
`_models.one_rate`. The deviation is sigma * sqrt(T). The friction is the width of the range of
Sharpe ratios that the rates and the fee allow. A tile is the range of spots that is solved for.

At expiry, W bends at the level of each state's cost. The density of the log costs
is -(W_ll + W_l), and the grid should be fine where that is high. Take that density for a
sum of clusters, each with a centre c, a width d and a mass m, and let the grid's own density be

    the sum of  m / sqrt(d**2 + (l - c)**2),  plus a constant.

That is as fine as a cluster is narrow, and coarsens in proportion to the distance from it, so that
neighbouring cells never differ by much (Tavella and Randall, 2000). Its integral is the grid's
"coordinate" of a level,

    the sum of  m * arcsinh((l - c) / d),  plus the constant times l.

Levels at equal steps of that coordinate are the grid, at any resolution.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ..._models.flat_model import FlatModel
from ..._models.one_rate.segments import Segment
from ..tiling import TILE_HALF_WIDTH
from . import tuning
from .discretisation import HALF_WIDTH

_STATE_REACH = HALF_WIDTH + 6  # in w: no spot that is solved for ends further out, but for 1e-9
_BEYOND_NEAREST = 2.0  # in w: if all that pays lies further out, this much of it still counts
_RUNS_PER_DEVIATION = 2  # a run of states makes one cluster
_LEAST_RUNS = 4  # of a segment, however short
_OFF_STRIKE = 1e-5  # of half a run: the first state moves this far off a strike, which costs 0
_END_WIDTH = 0.1  # of the change in log cost over half a run, for the cluster at a segment's end
_STEEP_END = 2.0  # with more change than this, an end is a strike's, and no costs pile up there
_LEAST_WIDTH = 1e-6  # of a cluster, for costs that are exactly flat in a market without frictions
_LEAST_MASS = 1e-9  # of all clusters together, in case none is in range
_CLUSTER_MARGIN = 3.0  # a cluster further outside the levels than this gets no mass
_FULL_PRICE_CLUSTERS = 8  # about so many, across a tile's spots
_FULL_PRICE_WIDTH = 2.0  # in levels: wide, since nothing is sharp there
_MOST_FRICTION = 2.0  # that adds mass to those
_LEAST_MARGIN = 0.05  # of the levels, beyond the cheapest and the costliest state
_LIKELY_STATE = 4  # in w: states further out are too rare to widen that margin for
_MOST_SHARPE = 3  # nor is a larger Sharpe ratio given more, which would only thin the grid
_LEAST_RANGE = 1  # of the levels, where all states cost the same
_PRICE_RANGE = 25.0  # in levels: a full price this far below the tile's highest is negligible
_NARROW = 1e-4  # a narrower cluster takes twice the rounds to resolve
_ROUNDS = 3  # of the tabulation, each of which adds so many points:
_POINTS_PER_ROUND = 64


@dataclass(frozen=True, slots=True)
class LevelGrid:
    """The grid's coordinate, which starts at 0, tabulated against the level."""

    levels: Array
    coordinates: Array

    def count(self, resolution: float) -> int:
        """How many levels a mesh of this resolution has."""
        wanted = float(self.coordinates[-1]) * tuning.LEVELS_PER_UNIT * resolution
        return max(math.ceil(wanted), tuning.LEAST_LEVELS)

    def nodes(self, count: int) -> Array:
        evenly = np.linspace(0, self.coordinates[-1], count)
        return np.interp(evenly, self.coordinates, self.levels)


class _Clusters(NamedTuple):
    centres: Array
    widths: Array
    masses: Array

    @classmethod
    def joined(cls, parts: Iterable["_Clusters"]) -> "_Clusters":
        return cls._make(np.concatenate(field) for field in zip(*parts, strict=True))

    def coordinate(self, levels: Array) -> Array:
        of_clusters = np.arcsinh((levels[:, None] - self.centres) / self.widths) @ self.masses
        return np.asarray(of_clusters + tuning.EVEN_DENSITY * levels)


def level_grid(
    segments: list[Segment],
    model: FlatModel,
    full_price_levels: Array,
    level_offset: Callable[[Array], Array] = np.zeros_like,
) -> LevelGrid:
    """A grid that is fine where the costs of likely states lie, and finest where they pile up.

    Args:
        segments: the states that pay. A state's level at expiry is its log cost there, plus
            `level_offset` of the state.
        model: whose frictions move those levels, on the way back to today.
        full_price_levels: those at which q equals the full price, across today's spots.
    """
    nearest = min(abs(segment.likeliest) for segment in segments)
    reach = max(_STATE_REACH, nearest + _BEYOND_NEAREST)
    costs = _Clusters.joined(
        part for segment in segments for part in _cost_clusters(segment, reach, level_offset)
    )
    low, high = _level_range(costs.centres, model, full_price_levels)

    is_in_range = (costs.centres > low - _CLUSTER_MARGIN) & (costs.centres < high + _CLUSTER_MARGIN)
    masses = costs.masses * is_in_range
    costs = _Clusters(
        centres=costs.centres,
        widths=np.maximum(costs.widths, tuning.FINEST_CLUSTER * model.friction + _LEAST_WIDTH),
        masses=masses / (masses.sum() + _LEAST_MASS),
    )
    clusters = _Clusters.joined([costs, _full_price_clusters(full_price_levels, model.friction)])
    return _tabulated(clusters, low, high)


def _cost_clusters(
    segment: Segment, reach: float, level_offset: Callable[[Array], Array]
) -> list[_Clusters]:
    """A cluster for each short run of the segment's states, and one for each of its two ends.

    A run's centre is its middle state's level, and its mass how likely it is. Its width is twice
    the change of the level over its costlier half: the cheaper half may start at a strike, where
    the level has no bound. Where a segment ends, the density of costs jumps or is infinite.
    """
    cheap, costly = np.clip([segment.cheap, segment.costly], -reach, reach)
    if cheap == costly:
        return []
    runs = max(_LEAST_RUNS, math.ceil(_RUNS_PER_DEVIATION * abs(costly - cheap)))
    w = np.linspace(cheap, costly, 2 * runs + 1)  # the runs' ends, and between those their middles
    w[0] += (w[1] - w[0]) * _OFF_STRIKE
    levels = segment.log_costs(w) + level_offset(w)
    # Seen from all of a tile's spots, the states spread wider than a standard normal.
    likelihoods = np.exp(-0.5 * (w / tuning.SPREAD_OF_STATES) ** 2)

    of_runs = _Clusters(
        centres=levels[1::2],
        widths=2 * np.abs(levels[2::2] - levels[1::2]),
        masses=likelihoods[1::2] * abs(w[2] - w[0]),
    )
    end_changes = np.abs(levels[[1, -1]] - levels[[0, -2]])
    of_ends = _Clusters(
        centres=levels[[0, -1]],
        widths=_END_WIDTH * end_changes,
        masses=likelihoods[[0, -1]] * tuning.END_MASS * (end_changes < _STEEP_END),
    )
    return [of_runs, of_ends]


def _full_price_clusters(full_price_levels: Array, friction: float) -> _Clusters:
    """Frictions even out the states' costs on the way back from expiry.

    If all states cost the same, that cost would be about the full price. So W bends there too.
    """
    stride = max(len(full_price_levels) // _FULL_PRICE_CLUSTERS, 1)
    centres = full_price_levels[::stride]
    mass = tuning.FULL_PRICE_MASS * min(friction, _MOST_FRICTION) / len(centres)
    return _Clusters(
        centres=centres,
        widths=np.full_like(centres, _FULL_PRICE_WIDTH),
        masses=np.full_like(centres, mass),
    )


def _level_range(
    cost_levels: Array, model: FlatModel, full_price_levels: Array
) -> tuple[float, float]:
    """The lowest and the highest level. They span the costs, but not far beyond any full price."""
    # A change e of the Sharpe ratio moves a log cost by e * (state + Sharpe ratio), and by
    # e * deviation more through the rate.
    move_per_sharpe = _LIKELY_STATE + min(model.largest_sharpe, _MOST_SHARPE) + model.deviation
    margin = _LEAST_MARGIN + model.friction * move_per_sharpe

    # For each unit of w, the frame moves a level by about the Sharpe ratio, and the stock by the
    # deviation. A spot whose full price lies far lower than that explains is worth next to nothing.
    across_tile = 2 * TILE_HALF_WIDTH * (model.largest_sharpe + model.deviation)
    highest_full = full_price_levels.max()
    lowest_full = max(full_price_levels.min(), highest_full - _PRICE_RANGE - across_tile)

    low = max(cost_levels.min() - margin, lowest_full - tuning.BELOW)
    high = min(cost_levels.max() + margin, highest_full + tuning.ABOVE)
    return low, max(high, low + _LEAST_RANGE)


def _tabulated(clusters: _Clusters, low: float, high: float) -> LevelGrid:
    """The coordinate has no inverse in closed form, so it is tabulated for interpolation.

    Each round adds the levels that are evenly spaced in it, as far as the table so far can tell.
    """
    first_points = np.linspace(low, high, _POINTS_PER_ROUND // 2 + 1)
    levels = np.union1d(first_points, np.clip(clusters.centres, low, high))
    for _ in range(_ROUNDS if clusters.widths.min() > _NARROW else 2 * _ROUNDS):
        coordinates = clusters.coordinate(levels)
        evenly = np.linspace(coordinates[0], coordinates[-1], _POINTS_PER_ROUND + 1)[1:-1]
        levels = np.union1d(levels, np.interp(evenly, coordinates, levels))
    coordinates = clusters.coordinate(levels)
    return LevelGrid(levels=levels, coordinates=coordinates - coordinates[0])
