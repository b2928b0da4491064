"""From final wealth and what is due, to the figures of a backtest."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.types import Array
from .._results.backtest import Backtest, Outcome, Risk

_QUANTILES = (0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
_BINS = 20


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
