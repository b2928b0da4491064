"""The final spots that a hedge gives up."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._instruments.payoff import Payoff
from ..._instruments.piecewise import paying_pieces
from ..._models.one_rate.success_sets import REACH
from ..._results.measures import Uncovered
from .cover import Cover

_Range = tuple[float, float, float]  # low, high, and the share that is given up


def uncovered(cover: Cover, payoffs: Sequence[Payoff]) -> NDArray[np.object_]:
    """For each trade, a tuple of Uncovered. It follows Cover.quote."""
    _, cheap, edge, dear, share, _ = cover.bought
    book, found = cover.book, np.empty(len(payoffs), object)
    for k, (median, deviation) in enumerate(zip(book.log_median, book.deviation, strict=True)):
        paying = [(piece.low, piece.high) for piece in paying_pieces(payoffs[k])]
        if not cover.is_partial[k] or math.isfinite(cover.even_share[k]):
            lost = [(0.0, math.inf, 1 - float(np.nan_to_num(cover.even_share[k])))]
        else:
            spot = partial(_spot, median, deviation, payoffs[k].strikes)
            rows = zip(*(part[:, k].tolist() for part in (cheap, edge, dear, share)), strict=True)
            lost = [
                (spot(min(ends)), spot(max(ends)), part)
                for start, middle, end, bought in rows
                for ends, part in (((start, middle), 1 - bought), ((middle, end), 1.0))
            ]
        within = ((max(a, low), min(b, high), part) for a, b, part in lost for low, high in paying)
        found[k] = _joined(sorted(one for one in within if one[0] < one[1] and one[2] > 0))
    return found


def _spot(log_median: float, deviation: float, strikes: Sequence[float], w: float) -> float:
    if abs(w) >= REACH:
        return math.inf if w > 0 else 0.0
    spot = math.exp(log_median + deviation * w)
    return next((strike for strike in strikes if math.isclose(strike, spot, rel_tol=1e-12)), spot)


def _joined(ranges: list[_Range]) -> tuple[Uncovered, ...]:
    joined: list[_Range] = []
    for low, high, share in ranges:
        if joined and joined[-1][1:] == (low, share):
            low = joined.pop()[0]
        joined.append((low, high, share))
    return tuple(
        Uncovered(low or None, high if high < math.inf else None, share)
        for low, high, share in joined
    )
