"""The body and the response of a backtest."""

from typing import Annotated

from qhedge._api.internal import LIMITS

from .._work.calls import Call
from .fields import Count, Moment, Number, NumbersWithGaps, RequestSchema, Schema, at_most, example
from .requests import PRICE_EXAMPLE, AtProbability
from .responses import Warnings


class Actual(RequestSchema):
    """What the spots follow, where it is not what the hedge assumes."""

    volatility: Number | None = None
    """As a decimal per square root of a year."""
    drift: Number | None = None
    """As a decimal per year."""


class History(RequestSchema):
    """Real spots."""

    closes: Annotated[NumbersWithGaps, at_most(LIMITS["closes"])]
    """Each window of rebalances + 1, scaled to spot, is a path. Without dates they must be oldest
    first, and one rebalancing date apart. With dates, null is a holiday."""
    dates: Annotated[list[Moment], at_most(LIMITS["closes"])] | None = None
    """An ISO date or date-time for each close, in any order. Closes that lie closer together than
    the rebalancing dates are thinned to those."""


class BacktestRequest(AtProbability):
    """A quantile hedge to simulate."""

    model_config = example({**PRICE_EXAMPLE, "paths": 2000, "rebalances": 12, "seed": 1})

    paths: Count = 10_000
    """Simulated paths, 2 to 1,000,000. Times rebalances, at most 100,000,000."""
    rebalances: Count = 252
    """Evenly spaced dates on which the hedge is set, today included: 1 to 5,000."""
    seed: Count = 0
    """The same seed gives the same paths; 0 or more."""
    shortfall_tolerance: Number | None = None
    """A shortfall that still counts as a success, in the spot's currency. By default 1% of the
    payoff's size: for a put, of strike times quantity."""
    transaction_cost: Number = 0.0
    """A share of the value traded, the first purchase included: 0 to 0.1. The method "discrete"
    plans for it."""
    actual: Actual | None = None
    """What the spots follow, if not the market's volatility and drift."""
    history: History | None = None
    """Stands in for simulated paths, so paths and seed are not used."""
    risk: bool | None = None
    """Whether to add the field of that name. By default, if the request has a transaction_cost,
    actual, history, max_shortfall or the method "discrete"."""

    def call(self) -> Call:
        always = {"spot", "probability", "paths", "rebalances", "seed", "shortfall_tolerance"}
        others = {"transaction_cost", "actual", "history", "risk"}
        arguments = self.model_dump(include=always) | self.model_dump(
            include=others, exclude_defaults=True
        )
        options = self.options()
        del options["rebalances"], options["transaction_cost"]  # here they hold for any method
        return Call.backtest(self.contract(), arguments, **options)


class Outcome(Schema):
    """How one hedge fared."""

    price: float
    """The capital that it started with, in the spot's currency."""
    success_rate: float
    """The share of paths, from 0 to 1, with no shortfall at all."""
    debt_rate: float
    """The share of paths, from 0 to 1, that end in debt."""
    expected_shortfall: float
    """The mean shortfall over all paths, in the spot's currency."""
    cvar_95: float
    """The mean shortfall over the worst 5% of paths, in the spot's currency."""
    cvar_99: float
    """The same over the worst 1%."""
    worst_shortfall: float
    """The largest on any path, in the spot's currency."""


class Risk(Schema):
    """The hedge's tail, beside that of a full delta hedge on the same paths."""

    hedge: Outcome
    """The quantile hedge."""
    delta_hedge: Outcome
    """The full hedge, with the same dates and costs."""
    cap_breach_rate: float | None
    """The share of paths whose shortfall passes max_shortfall by more than the tolerance."""
    paths: int
    """How many there were."""
    independent_paths: float
    """What the standard errors count. Of a history: the windows that fit in it end to end."""


class ShortfallQuantile(Schema):
    """A point of the shortfall's distribution."""

    level: float
    """The share of paths, from 0 to 1, whose shortfall is at most this one."""
    shortfall: float
    """In the spot's currency."""


class ShortfallBin(Schema):
    """A bar of the histogram of shortfalls above the tolerance."""

    low: float
    """The least shortfall in the bin, in the spot's currency."""
    high: float
    """The greatest shortfall in the bin, in the spot's currency."""
    share: float
    """The share of all paths, from 0 to 1, that end in the bin."""


class BacktestResponse(Schema):
    """Outcomes over the simulated paths. The shortfall is max(payoff - final wealth, 0)."""

    price: float
    """The capital that each path starts with, in the spot's currency."""
    shortfall_tolerance: float
    """The tolerance that was applied, in the spot's currency."""
    success_ratio: float
    """The mean of min(wealth / payoff, 1), which is 1 where nothing is due; from 0 to 1. Of the
    three measures of success, this is the one that tends to the probability quickly."""
    success_ratio_standard_error: float
    """The sampling error of success_ratio, in its unit."""
    success_rate: float
    """The share of paths, from 0 to 1, with no shortfall at all."""
    success_rate_standard_error: float
    """The sampling error of success_rate, in its unit."""
    success_rate_within_tolerance: float
    """The share of paths, from 0 to 1, whose shortfall is within the tolerance."""
    success_rate_within_tolerance_standard_error: float
    """The sampling error of success_rate_within_tolerance, in its unit."""
    expected_shortfall: float
    """The mean shortfall over all paths, in the spot's currency."""
    expected_shortfall_standard_error: float
    """The sampling error of expected_shortfall, in its unit."""
    shortfall_quantiles: list[ShortfallQuantile]
    """The shortfall at rising levels."""
    shortfall_histogram: list[ShortfallBin]
    """The paths whose shortfall is above the tolerance."""
    risk: Risk | None = None
    """Present if it is asked for."""
    warnings: Warnings = None
