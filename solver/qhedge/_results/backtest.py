"""What a backtest reports.

A path's shortfall is max(payoff - final wealth, 0), so a debt counts even where nothing is due.
"""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Outcome:
    """How one hedge fared.

    Attributes:
        price: the capital that it started with.
        success_rate: the share of paths with no shortfall at all.
        debt_rate: the share that end in debt.
        expected_shortfall: the mean shortfall over all paths.
        cvar_95: the mean shortfall over the worst 5% of paths.
        cvar_99: the same over the worst 1%.
        worst_shortfall: the largest on any path.
    """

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

    Attributes:
        hedge: the quantile hedge.
        delta_hedge: the full hedge, with the same dates and costs.
        cap_breach_rate: the share whose shortfall passes max_shortfall by more than the tolerance.
        paths: how many there were.
        independent_paths: what the standard errors count. Windows of a history overlap, so for
            those it is how many fit in it end to end.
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

    Attributes:
        price: the capital that each path starts with.
        shortfall_tolerance: the tolerance that was applied.
        success_ratio: the mean of min(wealth / payoff, 1), which is 1 where nothing is due. Of the
            three measures of success, this is the one that tends to the probability quickly.
        success_ratio_standard_error: its sampling error.
        success_rate: the share of paths with no shortfall at all.
        success_rate_standard_error: its sampling error.
        success_rate_within_tolerance: the share with a shortfall of at most the tolerance.
        success_rate_within_tolerance_standard_error: its sampling error.
        expected_shortfall: the mean shortfall over all paths.
        expected_shortfall_standard_error: its sampling error.
        shortfall_quantiles: the shortfall by quantile level.
        histogram_edges: of the bins of the shortfalls above the tolerance.
        histogram_shares: the share of all paths in each bin.
        risk: the `hedge`'s tail beside a `delta_hedge`'s, if that was asked for.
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
