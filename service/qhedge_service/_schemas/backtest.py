"""The body and the response of a backtest."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from qhedge import LimitError
from qhedge._api.internal import LIMITS, BacktestPlan, Options

from .._problems import FieldError, ProblemError
from .._work.calls import Call
from .fields import (
    Count,
    Moment,
    Number,
    Numbers,
    NumbersWithGaps,
    RequestSchema,
    Schema,
    at_most,
    example,
)
from .requests import PRICE_EXAMPLE, AtProbability
from .responses import Warnings

MAX_SPOTS = 500_000  # in spot_paths: with all their digits they fit in a body of the default size
MAX_OUTCOMES = 100_000  # paths whose outcomes one answer holds
_USE_THE_COMMAND = "for more, use the command qhedge backtest or the library"


def _few_enough_spots(rows: object) -> object:
    """Before any of them is looked at."""
    if isinstance(rows, list):
        spots = sum(len(row) if isinstance(row, list) else 1 for row in rows)
        if spots > MAX_SPOTS:
            message = f"holds {spots:,} spots, past the limit of {MAX_SPOTS:,} over HTTP"
            fault = FieldError("spot_paths", f"{message}; {_USE_THE_COMMAND}")
            raise ProblemError.of_fields("limit_exceeded", [fault])
    return rows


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
    payoff's size: for a put, of strike times quantity, and times a cohort's mean count."""
    transaction_cost: Number = 0.0
    """A share of the value traded, the first purchase included: 0 to 0.1. The method "discrete"
    plans for it."""
    actual: Actual | None = None
    """What the spots follow, if not the market's volatility and drift."""
    history: History | None = None
    """Stands in for simulated paths, so paths and seed are not used."""
    spot_paths: Annotated[list[Numbers], BeforeValidator(_few_enough_spots)] | None = None
    """Your own scenarios: for each path a row of rebalances + 1 spots, which is scaled to start at
    spot. At most 500,000 spots in all. They stand in for simulated paths, so paths is not used."""
    risk: bool | None = None
    """Whether to add the field of that name. By default, if the request has a transaction_cost,
    actual, history, spot_paths, levels, max_shortfall, cohort or the method "discrete"."""
    levels: Annotated[list[Number], at_most(LIMITS["levels"])] | None = None
    """Decimals from 0 to below 1, such as 0.7 and 0.98. They give each entry of risk a tail."""
    per_path: bool | None = None
    """Whether to add outcomes: how each path ended. For at most 100,000 paths."""
    ledger: Count | None = None
    """The index of a path, from 0. It adds the field of that name: that path's account."""

    def arguments(self) -> dict[str, Any]:
        """Those of the library's backtest, but for the contract and the `options`."""
        always = {"spot", "probability", "paths", "rebalances", "seed", "shortfall_tolerance"}
        others = {"transaction_cost", "actual", "history", "risk", "levels", "per_path", "ledger"}
        arguments = self.model_dump(include=always)
        arguments |= self.model_dump(include=others, exclude_defaults=True)
        if self.spot_paths is not None:
            arguments["spot_paths"] = self.spot_paths
        return arguments

    def options(self) -> dict[str, Any]:
        options = super().options()
        del options["rebalances"], options["transaction_cost"]  # here they hold for any method
        return options

    def call(self) -> Call:
        contract = self.contract()
        arguments = self.arguments()
        options = self.options()
        plan = BacktestPlan(contract, Options(**options), **arguments)
        if self.per_path and plan.paths > MAX_OUTCOMES:
            raise LimitError(
                "per_path",
                f"is for at most {MAX_OUTCOMES:,} paths over HTTP, and there are {plan.paths:,}; "
                f"{_USE_THE_COMMAND}",
            )
        options["method"] = plan.method
        return Call.of("backtest", plan.cost, contract=contract, **arguments, **options)


class Tail(Schema):
    """The loss at expiry, payoff less wealth, beyond one level. A gain is a negative loss."""

    level: float
    """The share of paths, from 0 to 1, that are better than the tail."""
    var: float
    """The least loss that this share of paths do not exceed, in the spot's currency."""
    cte: float
    """The mean loss over the worst 1 - level of paths, in the spot's currency."""
    var_standard_error: float
    """The sampling error of var, in its unit."""
    cte_standard_error: float
    """The sampling error of cte, in its unit."""


class Outcome(Schema):
    """How one hedge fared."""

    price: float
    """The capital that it started with, in the spot's currency."""
    success_rate: float
    """The share of paths, from 0 to 1, with no shortfall at all."""
    debt_rate: float
    """The share of paths, from 0 to 1, that end in debt."""
    expected_shortfall: float
    """The mean shortfall over all paths, in the spot's currency. It is not the CVaR."""
    cvar_95: float
    """The mean shortfall over the worst 5% of paths, in the spot's currency."""
    cvar_99: float
    """The same over the worst 1%."""
    worst_shortfall: float
    """The largest on any path, in the spot's currency."""
    tail: list[Tail] | None = None
    """One entry for each of the levels. Present if there are any."""


class Risk(Schema):
    """The hedge's tail, beside those of a full delta hedge and of no hedge, on the same paths."""

    hedge: Outcome
    """The quantile hedge."""
    delta_hedge: Outcome
    """The full hedge, with the same dates and costs."""
    unhedged: Outcome
    """The quantile hedge's capital, left in cash at the lending rate."""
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


class Outcomes(Schema):
    """The hedge at expiry, with an entry for each path. Its loss is payoffs - wealths."""

    final_spots: list[float]
    """In the spot's currency, as are the next three."""
    payoffs: list[float]
    """What is due, to all of a cohort's survivors."""
    wealths: list[float]
    """What the hedge is worth, before it pays that."""
    costs: list[float]
    """The transaction costs that it paid along the way, without interest."""
    survivors: list[float] | None = None
    """The lives that are left. Present with a cohort."""


class Ledger(Schema):
    """One path's account on each date, and at expiry: wealths = shares * spots + cash + costs."""

    times: list[float]
    """In years from now."""
    spots: list[float]
    """After any dividend, in the spot's currency."""
    shares: list[float]
    """Units of the stock held after the trade. Nothing is traded at expiry."""
    cash: list[float]
    """After the trade and its cost, with any reserve. In the spot's currency, as are the rest."""
    wealths: list[float]
    """Before the trade's cost."""
    costs: list[float]
    """That cost."""
    dividends: list[float]
    """In cash, received since the date before; negative when short."""
    reserves: list[float] | None = None
    """The part of cash that is lent and never traded. Present under the criterion cvar."""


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
    """The mean shortfall over all paths, in the spot's currency. It is not the CVaR."""
    expected_shortfall_standard_error: float
    """The sampling error of expected_shortfall, in its unit."""
    shortfall_quantiles: list[ShortfallQuantile]
    """The shortfall at rising levels."""
    shortfall_histogram: list[ShortfallBin]
    """The paths whose shortfall is above the tolerance."""
    risk: Risk | None = None
    """Present if it is asked for."""
    outcomes: Outcomes | None = None
    """Present with per_path."""
    ledger: Ledger | None = None
    """Present if a path's is asked for."""
    warnings: Warnings = None
