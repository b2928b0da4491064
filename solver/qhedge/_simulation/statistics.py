"""From final wealth and what is due, to the figures of a backtest."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.types import Array

_QUANTILES = (0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
_BINS = 20


@dataclass(frozen=True, slots=True)
class Outcome:
    """How one hedge fared. `cvar_95` is the mean shortfall over the worst 5% of paths."""

    price: float
    success_rate: float
    debt_rate: float
    expected_shortfall: float
    cvar_95: float
    cvar_99: float
    worst_shortfall: float


@dataclass(frozen=True, slots=True)
class Risk:
    """The hedge's tail, beside that of a full delta hedge on the same paths.

    cap_breach_rate: the share whose shortfall passes max_shortfall by more than the tolerance.
    independent_paths: what the standard errors count. Windows of a history overlap, so for those
        it is how many fit in it end to end.
    """

    hedge: Outcome
    delta_hedge: Outcome
    cap_breach_rate: float | None
    paths: int
    independent_paths: float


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
    risk: Risk | None = None


class Judge(NamedTuple):
    due: Array
    tolerance: float
    noise: float  # a smaller shortfall is rounding
    independent: float

    def summary(self, price: float, wealth: Array) -> Backtest:
        due, tolerance, noise, independent = self
        owed = due > noise
        shortfalls = np.maximum(due - wealth, 0.0)
        ratios = np.clip(np.divide(wealth, due, out=np.ones_like(due), where=owed), 0.0, 1.0)

        def mean(values: Array) -> tuple[float, float]:
            return float(values.mean()), float(values.std(ddof=1) / math.sqrt(independent))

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

    def risk(self, prices: Sequence[float], wealths: Sequence[Array], cap: float | None) -> Risk:
        """Of the hedge, and then of the delta hedge."""
        own, full = map(self._outcome, prices, wealths)
        breaches = None
        if cap is not None:
            breaches = float(np.mean(self.due - wealths[0] > cap + self.tolerance + self.noise))
        return Risk(own, full, breaches, len(self.due), self.independent)

    def _outcome(self, price: float, wealth: Array) -> Outcome:
        worst_first = np.sort(np.maximum(self.due - wealth, 0.0))[::-1]
        tails = (
            float(worst_first[: math.ceil(len(wealth) / k)].mean())
            for k in (1, 20, 100, len(wealth))
        )
        rates = float(np.mean(worst_first <= self.noise)), float(np.mean(wealth < -self.noise))
        return Outcome(price, *rates, *tails)
