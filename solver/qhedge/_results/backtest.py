"""What a backtest reports.

A path's shortfall is max(payoff - final wealth, 0), so a debt counts even where nothing is due.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._core.errors import InvalidInputError
from .paths import Ledger, Outcomes


@dataclass(frozen=True, slots=True)
class Tail:
    """The loss at expiry, payoff less wealth, beyond one level. A gain is a negative loss.

    Attributes:
        level: the share of paths that are better than the tail.
        var: the value at risk: the least loss that this share of paths do not exceed.
        cte: the conditional tail expectation: the mean loss over the worst 1 - level of paths.
        var_standard_error: the sampling error of `var`.
        cte_standard_error: that of `cte`.
    """

    level: float
    var: float
    cte: float
    var_standard_error: float
    cte_standard_error: float


@dataclass(frozen=True, slots=True)
class Outcome:
    """How one hedge fared.

    Attributes:
        price: the capital that it started with.
        success_rate: the share of paths with no shortfall at all.
        debt_rate: the share that end in debt.
        expected_shortfall: the mean shortfall over all paths. It is not the CVaR.
        cvar_95: the mean shortfall over the worst 5% of paths.
        cvar_99: the same over the worst 1%.
        worst_shortfall: the largest on any path.
        tail: an entry for each of the `levels` that were asked for.
    """

    price: float
    success_rate: float
    debt_rate: float
    expected_shortfall: float
    cvar_95: float
    cvar_99: float
    worst_shortfall: float
    tail: tuple[Tail, ...] | None = None


@dataclass(frozen=True, slots=True)
class Risk:
    """The hedge's tail, beside those of a full delta hedge and of no hedge, on the same paths.

    Attributes:
        hedge: the quantile hedge.
        delta_hedge: the full hedge, with the same dates and costs.
        cap_breach_rate: the share whose shortfall passes max_shortfall by more than the tolerance.
        paths: how many there were.
        independent_paths: what the standard errors count. Windows of a history overlap, so for
            those it is how many fit in it end to end.
        unhedged: the quantile hedge's capital, left in cash at the lending rate.
    """

    hedge: Outcome
    delta_hedge: Outcome
    cap_breach_rate: float | None
    paths: int
    independent_paths: float
    unhedged: Outcome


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
        expected_shortfall: the mean shortfall over all paths. It is not the CVaR.
        expected_shortfall_standard_error: its sampling error.
        shortfall_quantiles: the shortfall by quantile level.
        histogram_edges: of the bins of the shortfalls above the tolerance.
        histogram_shares: the share of all paths in each bin.
        risk: the `hedge` beside a `delta_hedge` and the same capital `unhedged`, if that was asked
            for. With `levels`, each of them has a `tail` of `level`, `var` and `cte`, and the
            `var_standard_error` and `cte_standard_error`.
        outcomes: with `per_path`, the arrays `final_spots`, `payoffs`, `wealths` and `costs`; and
            for a cohort, `survivors`.
        ledger: for the path of that argument, the arrays `times`, `spots`, `shares`, `cash`,
            `wealths`, `costs` and `dividends`. It has a `to_frame` of its own.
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
    outcomes: Outcomes | None = None
    ledger: Ledger | None = None

    def to_frame(self) -> Any:
        """The `outcomes` as a pandas DataFrame, with a row for each path.

        Raises:
            InvalidInputError: if the backtest ran without `per_path`.
        """
        if self.outcomes is None:
            raise InvalidInputError("per_path", "must be True for a backtest to keep its paths")
        return self.outcomes.to_frame()
