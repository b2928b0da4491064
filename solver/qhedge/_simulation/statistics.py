"""From final wealth and what is due, to the figures that judge a hedge."""

import math
from collections.abc import Sequence

import numpy as np

from .._core.types import Array, Mask
from .._instruments.payoff import Payoff
from .._instruments.payoff_scales import natural_scales
from .._numerics.floating import ROUNDING
from .._results.backtest import Backtest, Outcome
from .._results.measures import Delivered
from .tail import cvar, standard_error, tail_at

_QUANTILE_LEVELS = 0.5, 0.75, 0.9, 0.95, 0.99, 0.999
_HISTOGRAM_BINS = 20


def shortfall_rounding(payoff: Payoff) -> float:
    """A smaller shortfall or debt is only the rounding of a perfect hedge."""
    return ROUNDING * natural_scales(payoff).value


def frequency(happens: Mask) -> float:
    return float(np.mean(happens))


class Settlement:
    """What is due on each path at expiry, beside the wealth that a hedge has there."""

    def __init__(self, payoffs: Array, wealth: Array, rounding: float) -> None:
        self.payoffs = payoffs
        self.wealth = wealth
        self.shortfalls: Array = np.maximum(payoffs - wealth, 0.0)
        self._rounding = rounding

    def is_within(self, tolerance: float) -> Mask:
        """Whether each path's shortfall is at most this."""
        return self.shortfalls <= tolerance + self._rounding

    @property
    def success_rate(self) -> float:
        return frequency(self.is_within(0.0))

    @property
    def debt_rate(self) -> float:
        return frequency(self.wealth < -self._rounding)

    @property
    def expected_shortfall(self) -> float:
        """The mean over all paths, and not the CVaR."""
        return float(self.shortfalls.mean())

    def with_more(self, cash: float) -> "Settlement":
        """With so much more wealth on every path."""
        return self.against(self.wealth + cash)

    def against(self, wealth: Array) -> "Settlement":
        """The same payoffs, beside another hedge's wealth."""
        return Settlement(self.payoffs, wealth, self._rounding)

    def delivered(self, probability: float, cap: float | None) -> Delivered[float]:
        """For paths that are independent, of a hedge that promised this."""
        rate = self.success_rate
        return Delivered(
            success_rate=rate,
            standard_error=rate_standard_error(rate, len(self.wealth)),
            debt_rate=self.debt_rate,
            expected_shortfall=self.expected_shortfall,
            cvar=cvar(self.shortfalls, level=probability),
            cap_breach_rate=None if cap is None else frequency(~self.is_within(cap)),
        )

    def outcome(self, price: float, levels: Sequence[float], independent_paths: float) -> Outcome:
        """For a hedge that started with this capital. It has a tail if there are `levels`."""
        losses = np.sort(self.payoffs - self.wealth)
        return Outcome(
            price=price,
            success_rate=self.success_rate,
            debt_rate=self.debt_rate,
            expected_shortfall=self.expected_shortfall,
            cvar_95=cvar(self.shortfalls, level=0.95),
            cvar_99=cvar(self.shortfalls, level=0.99),
            worst_shortfall=float(self.shortfalls.max()),
            tail=tuple(tail_at(losses, level, independent_paths) for level in levels) or None,
        )

    def summary(self, price: float, tolerance: float, independent_paths: float) -> Backtest:
        """Standard errors count `independent_paths`, which is fewer where paths overlap."""

        def error_of(values: Array | Mask) -> float:
            return standard_error(values.astype(float), independent_paths)

        success_ratios = self._success_ratios()
        is_tolerated = self.is_within(tolerance)
        quantiles = np.quantile(self.shortfalls, _QUANTILE_LEVELS).tolist()
        # The bins need some width, also if no path falls in them.
        top = max(float(self.shortfalls.max()), 2 * tolerance + self._rounding)
        beyond = self.shortfalls[~is_tolerated]
        counts, edges = np.histogram(beyond, _HISTOGRAM_BINS, (tolerance, top))
        return Backtest(
            price=price,
            shortfall_tolerance=tolerance,
            success_ratio=float(success_ratios.mean()),
            success_ratio_standard_error=error_of(success_ratios),
            success_rate=self.success_rate,
            success_rate_standard_error=error_of(self.is_within(0.0)),
            success_rate_within_tolerance=frequency(is_tolerated),
            success_rate_within_tolerance_standard_error=error_of(is_tolerated),
            expected_shortfall=self.expected_shortfall,
            expected_shortfall_standard_error=error_of(self.shortfalls),
            shortfall_quantiles=dict(zip(_QUANTILE_LEVELS, quantiles, strict=True)),
            histogram_edges=tuple(edges.tolist()),
            histogram_shares=tuple((counts / len(self.wealth)).tolist()),
        )

    def _success_ratios(self) -> Array:
        """The share of what is due that the wealth covers; 1 where nothing is due."""
        is_due = self.payoffs > self._rounding
        ratios = np.divide(self.wealth, self.payoffs, out=np.ones_like(self.payoffs), where=is_due)
        return np.asarray(np.clip(ratios, 0.0, 1.0))


def rate_standard_error(rate: float, paths: int) -> float:
    """That of a frequency over so many independent paths."""
    return math.sqrt(rate * (1 - rate) / paths)
