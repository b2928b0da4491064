"""The probabilities that budgets buy."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.types import Array, Indices, Mask
from ..._numerics.floating import TINY
from ..._numerics.roots import Probe, newton_in_brackets

_SETTLED = 1e-10  # of the full price: as close as the closed form itself comes
_MAX_ROUNDS = 40
_LONGEST_STEP = 1e12  # in the probability, where the price has no slope: it leaves any bracket


class Trial(NamedTuple):
    """What some trades cost at trial probabilities."""

    price: Array
    marginal_price: Array
    full_price: Array


def affordable_probabilities(
    price_at: Callable[[Indices, Array], Trial],
    budgets: Array,
    *,
    start: Array,
    low: Array,
    high: Array,
) -> Array:
    """For each trade, the highest probability from `low` to `high` that its budget pays for.

    One step of Newton's method is followed by secant steps. The price can jump a little where the
    reference market changes, and the affordable side is then kept.
    """
    count = len(budgets)
    last_trial = np.full(count, math.nan)
    last_excess = np.full(count, math.nan)

    def probe(probabilities: Array, active: Mask) -> Probe:
        trades = np.flatnonzero(active)
        trial = probabilities[trades]
        priced = price_at(trades, trial)
        excess = priced.price - budgets[trades]
        secant = (excess - last_excess[trades]) / (trial - last_trial[trades])
        slope = np.where(np.isnan(secant), priced.marginal_price, secant)
        last_trial[trades] = trial
        last_excess[trades] = excess

        tolerance = _SETTLED * priced.full_price
        found = Probe(np.zeros_like(active), np.zeros(count), np.zeros_like(active))
        found.is_below_root[trades] = excess <= tolerance
        found.step[trades] = -excess / np.maximum(slope, np.abs(excess) / _LONGEST_STEP + TINY)
        found.is_settled[trades] = np.abs(excess) <= tolerance
        return found

    return newton_in_brackets(
        probe,
        start=start,
        low=low,
        high=high,
        active=np.ones(count, bool),
        max_rounds=_MAX_ROUNDS,
        steps_must_shrink=False,  # near certainty the price is so steep that good steps grow
    )
