"""The final spots that a hedge gives up."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._core.types import Array
from ...._instruments.payoff import Payoff
from ...._instruments.piecewise import paying_pieces
from ...._models.one_rate.pieces import STATE_REACH
from ...._models.one_rate.success_sets import SuccessSet
from ...._numerics.floating import ROUNDING
from ...._results.measures import Uncovered
from .replication import Replication


class _Range(NamedTuple):
    low: float
    high: float
    share: float  # that is given up


def uncovered_ranges(
    replication: Replication, even_share: Array, payoffs: Sequence[Payoff]
) -> NDArray[np.object_]:
    """For each trade, a tuple of Uncovered. `payoffs` are the parts at risk."""
    book = replication.book
    log_medians = book.log_median
    deviations = book.deviation
    by_trade = np.empty(book.size, object)
    for trade, payoff in enumerate(payoffs):
        if math.isfinite(even_share[trade]):
            given_up = [_Range(0.0, math.inf, 1 - even_share.item(trade))]
        elif not replication.is_partial[trade]:
            given_up = [_Range(0.0, math.inf, 1.0)]
        else:
            spot_at = partial(_final_spot, log_medians[trade], deviations[trade], payoff.strikes)
            given_up = [
                _Range(spot_at(states.low), spot_at(states.high), states.share)
                for states in _states_given_up(replication.reference.success, trade)
            ]
        by_trade[trade] = _joined(_where_it_pays(given_up, payoff))
    return by_trade


def _states_given_up(success: SuccessSet, trade: int) -> Iterator[_Range]:
    """Of each segment: what a tie leaves uncovered up to the edge, and all beyond the edge."""
    by_segment = success.segments.cheap, success.edge, success.segments.costly, success.share
    columns = (values[:, trade].tolist() for values in by_segment)
    for cheap, edge, costly, covered in zip(*columns, strict=True):
        yield _Range(min(cheap, edge), max(cheap, edge), 1 - covered)
        yield _Range(min(edge, costly), max(edge, costly), 1.0)


def _final_spot(log_median: float, deviation: float, strikes: Sequence[float], w: float) -> float:
    """The spot of a state. The furthest states stand for the tails, and a strike is kept exact."""
    if abs(w) >= STATE_REACH:
        return math.inf if w > 0 else 0.0
    spot = math.exp(log_median + deviation * w)
    return next((one for one in strikes if math.isclose(one, spot, rel_tol=ROUNDING)), spot)


def _where_it_pays(ranges: list[_Range], payoff: Payoff) -> list[_Range]:
    """What is left of the ranges where something is due, in rising order."""
    overlaps = (
        _Range(max(one.low, piece.low), min(one.high, piece.high), one.share)
        for piece in paying_pieces(payoff)
        for one in ranges
    )
    return sorted(one for one in overlaps if one.low < one.high and one.share > 0)


def _joined(ranges: list[_Range]) -> tuple[Uncovered, ...]:
    """With neighbours that give up the same share as one."""
    joined: list[_Range] = []
    for one in ranges:
        if joined and joined[-1].high == one.low and joined[-1].share == one.share:
            joined[-1] = joined[-1]._replace(high=one.high)
        else:
            joined.append(one)
    return tuple(
        Uncovered(low=low or None, high=high if high < math.inf else None, share=share)
        for low, high, share in joined
    )
