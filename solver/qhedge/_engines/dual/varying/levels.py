"""The levels of a market that varies: those of a flat one whose costs spread as far."""

import math

import numpy as np

from ...._core.types import Array
from ...._instruments.piecewise import paying_pieces
from ...._models.flat_model import FlatModel
from ...._models.one_rate.segments import paying_segments, state_of
from ..discretisation import HALF_WIDTH, SAMPLED_STATES, TileSpots
from ..level_grid import LevelGrid, level_grid
from ..zones import ZONES_REACH
from .frame import VaryingFrame
from .problem import VaryingProblem

_STATES = SAMPLED_STATES[np.abs(SAMPLED_STATES) <= HALF_WIDTH]
_DEVIATIONS_TO_STRAY = 3  # that span the way from the median path to a later spot


def moving_levels(today: TileSpots, frame: VaryingFrame, model: FlatModel) -> LevelGrid:
    """For nodes that follow the median path. `model` has the frictions that move the levels."""
    return level_grid(frame.flat.segments, model, _full_price_levels(today, frame))


def fixed_levels(
    today: TileSpots, problem: VaryingProblem, frame: VaryingFrame, model: FlatModel, stray: float
) -> LevelGrid:
    """For nodes that stand still, whose final spots spread further than the flat model's.

    They do so from the tile's more volatile spots; from its spots at a later time, which lie
    `stray` deviations off the median path; and through a table's wings, to a far strike.
    """
    local = problem.dynamics.deviation(today.centre + today.deviation * _STATES)
    distance = stray * frame.model.deviation
    deviation = math.hypot(math.sqrt(np.mean(local**2)), distance / _DEVIATIONS_TO_STRAY)
    log_median = frame.path.at_expiry + distance / 2
    to_payment = min(
        max(state_of(piece.low, log_median, 1), -state_of(piece.high, log_median, 1))
        for piece in paying_pieces(problem.payoff)
    )
    deviation = max(deviation, to_payment / (ZONES_REACH / 2))

    sharpe = frame.sharpe * deviation / frame.model.deviation
    segments = paying_segments(problem.payoff, log_median, deviation, sharpe, ZONES_REACH)

    def level_offset(w: Array) -> Array:
        """A log cost has the straight frame  sharpe * w  taken off, and a level the true one."""
        return sharpe * w - frame.at_expiry(log_median + deviation * w)

    return level_grid(segments, model, _full_price_levels(today, frame), level_offset)


def _full_price_levels(today: TileSpots, frame: VaryingFrame) -> Array:
    x = today.centre + today.deviation * _STATES
    return today.log_full(_STATES) - frame.shape(frame.just_after(0.0), x, frame.bends(x)).phi
