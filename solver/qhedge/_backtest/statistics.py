"""From final wealth and what is due, to the figures of a backtest."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._types import Array

_QUANTILES = (0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
_BINS = 20


@dataclass(frozen=True, slots=True)
class Backtest:
    """Outcomes over the simulated paths.

    The shortfall is max(payoff - final wealth, 0), so a debt counts even where nothing is due.

    success_ratio: the mean of min(wealth / payoff, 1), which is 1 where nothing is due. Of the
        three measures of success, this is the one that tends to the probability quickly.
    success_rate: the share of paths with no shortfall at all.
    success_rate_within_tolerance: the share with a shortfall of at most `shortfall_tolerance`.
    shortfall_quantiles: the shortfall by quantile level.
    histogram_edges, histogram_shares: the shares of all paths, by shortfall above the tolerance.
    """

    price: float
    shortfall_tolerance: float
    success_ratio: float
    success_ratio_standard_error: float
    success_rate: float
    success_rate_standard_error: float
    success_rate_within_tolerance: float
    success_rate_within_tolerance_standard_error: float
    expected_shortfall: float
    expected_shortfall_standard_error: float
    shortfall_quantiles: Mapping[float, float]
    histogram_edges: tuple[float, ...]
    histogram_shares: tuple[float, ...]


def summarise(price: float, due: Array, wealth: Array, tolerance: float, noise: float) -> Backtest:
    owed = due > noise
    shortfalls = np.maximum(due - wealth, 0.0)
    ratios = np.clip(np.divide(wealth, due, out=np.ones_like(due), where=owed), 0.0, 1.0)

    def mean(values: Array) -> tuple[float, float]:
        return float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values)))

    missed = shortfalls > tolerance + noise
    top = max(float(shortfalls.max()), 2 * tolerance + noise)
    counts, edges = np.histogram(shortfalls[missed], _BINS, (tolerance, top))
    return Backtest(
        price,
        tolerance,
        *mean(ratios),
        *mean(1.0 * (shortfalls <= noise)),
        *mean(1.0 - missed),
        *mean(shortfalls),
        dict(zip(_QUANTILES, np.quantile(shortfalls, _QUANTILES).tolist(), strict=True)),
        tuple(edges.tolist()),
        tuple((counts / len(due)).tolist()),
    )
