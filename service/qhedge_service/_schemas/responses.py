"""What the routes return.

These classes describe the responses in the OpenAPI document. Quotes and columns are built as plain
dictionaries, which is several times faster, and tests hold them to these schemas.
"""

import math
from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import Field

import qhedge
from qhedge._api.internal import METHODS, Accuracy

from .._problems import KINDS
from .batch import ItemId
from .contract import SpotRange
from .fields import Schema, one_of

_MethodUsed = Annotated[str, one_of(METHODS[1:])]


class FieldProblem(Schema):
    """What is wrong with one field."""

    field: str
    """Its path in the request, such as market.volatility or items[3].spot."""
    message: str
    """The rule that it breaks."""


class Problem(Schema):
    """An error, after RFC 9457."""

    type: str
    """A URI that names the kind of problem."""
    title: str
    """The kind of problem, in words."""
    status: int
    """The HTTP status."""
    detail: str
    """What went wrong this time."""
    code: Annotated[str, Field(description=f"Stable; one of {', '.join(KINDS)}.")]
    errors: list[FieldProblem] | None = None
    """For bad input, the fields at fault."""


class Caution(Schema):
    """An input is valid but probably not what was meant, or something was assumed or skipped."""

    code: str
    """Stable; one of assumed, skipped, dubious_input, poor_fit, unstable_hedge and large_error."""
    field: str
    """What it is about: a path in the request, or error_estimate."""
    message: str
    """The cause, in words that follow the field's name."""


Warnings = Annotated[list[Caution] | None, Field(description="Left out when there are none.")]


class Hedge(Schema):
    """What to hold now: shares * spot + cash = price."""

    shares: float
    """Units of the stock; negative when short. This is not the delta."""
    cash: float
    """In the spot's currency; negative when borrowed."""
    error_estimate: float | None = None
    """The error to expect in shares. Null from a surface that was stored without one."""


class Greeks(Schema):
    """Derivatives of the price at a fixed probability, per 1.00 of the input."""

    gamma: float
    """The second derivative by the spot."""
    vega: float
    """By the volatility. A curve or a table moves in parallel, here and below. Under a table that
    moves the local volatilities, and not the implied ones."""
    theta: float | None
    """Per year that passes. Null at expiry."""
    rho: float
    """By both rates together."""
    borrowing_rho: float
    """By the borrowing rate alone, as it rises."""
    drift_sensitivity: float
    """By the real-world drift."""


class Bounds(Schema):
    """The true price lies between them."""

    lower: float
    """The price in a market without frictions that the hedge cannot beat."""
    upper: float
    """The cost of a hedge that can be run."""


class Uncovered(Schema):
    """A range of the final spot that the hedge gives up."""

    low: float | None
    """Null for no end."""
    high: float | None
    """Null for no end."""
    share: float
    """How much of the range is given up, above 0 and at most 1."""


class Delivered(Schema):
    """What a discrete hedge achieved on simulated paths that did not set its price."""

    success_rate: float
    """The share of paths, from 0 to 1, with no shortfall at all."""
    standard_error: float
    """The sampling error of success_rate."""
    debt_rate: float
    """The share of paths, from 0 to 1, that end in debt."""
    expected_shortfall: float
    """The mean shortfall over all paths, in the spot's currency. It is not the CVaR."""
    cvar: float
    """The mean shortfall over the worst 1 - probability of paths, in the spot's currency."""
    cap_breach_rate: float | None = None
    """The share of paths that fall short by more than max_shortfall. Present if there is one."""


class Quote(Schema):
    """A quantile hedge."""

    price: float
    """The least capital that covers the payoff with this probability, in the spot's currency."""
    probability: float
    """The real-world chance that the hedge covers the payoff, from 0 to 1."""
    full_hedge_price: float
    """The price at probability 1, in the spot's currency."""
    free_probability: float
    """The chance that nothing is due. Up to it the price is exactly 0, unless there is a cap."""
    hedge: Hedge
    """What to hold now."""
    delta: float | None
    """d price / d spot at a fixed probability, in shares. Null where unresolved."""
    marginal_price: float | None
    """d price / d probability at a fixed spot, in the spot's currency. Null where unbounded."""
    error_estimate: float
    """The absolute error to expect in the price, interpolation included, in the same currency."""
    method: _MethodUsed
    """How the price was computed."""
    surface_id: str | None
    """The surface that was read, which can be queried; for method "discrete", the hedge's policy.
    Null when none was needed."""
    cached: bool
    """Whether the surface, or the quote's own solve, was there already."""
    greeks: Greeks | None = None
    """Present if it is among the measures asked for, as are the next two."""
    bounds: Bounds | None = None
    """Null where the method has none."""
    uncovered: list[Uncovered] | None = None
    """Null where what is given up depends on the path."""
    max_shares: float | None = None
    """The largest position that was allowed. Present for method "discrete", as is the next."""
    delivered: Delivered | None = None
    """What the hedge achieved."""
    reserve: float | None = None
    """Under the criterion cvar: the part of hedge.cash that is lent and never traded."""
    warnings: Warnings = None


def quote_body(
    figures: dict[str, Any],
    measures: Collection[str],
    method: str,
    surface_id: str | None,
    cached: bool,
) -> dict[str, Any]:
    """`figures` are as in the library's Quote.to_dict."""
    price = figures["price"]
    full = figures["full_hedge_price"]
    shares = figures["shares"]
    cash = figures["cash"]
    if not math.isfinite(price + full + shares + cash):
        raise qhedge.SolveError(None, "the quote is past the range of floating-point numbers")
    body = {
        "price": price,
        "probability": figures["probability"],
        "full_hedge_price": full,
        "free_probability": figures["free_probability"],
        "hedge": {
            "shares": shares,
            "cash": cash,
            "error_estimate": figures.get("hedge_error_estimate"),
        },
        "delta": _finite(figures["delta"]),
        "marginal_price": _finite(figures["marginal_price"]),
        "error_estimate": figures["error_estimate"],
        "method": method,
        "surface_id": surface_id,
        "cached": cached,
    }
    if "greeks" in measures:
        body["greeks"] = {name: _finite(figures[name]) for name in Greeks.model_fields}
    if "bounds" in measures:
        lower = figures["lower_bound"]
        upper = figures["upper_bound"]
        body["bounds"] = {"lower": lower, "upper": upper} if math.isfinite(lower + upper) else None
    if "uncovered" in measures:
        body["uncovered"] = figures["uncovered"]
    if "max_shares" in figures:
        body["max_shares"] = figures["max_shares"]
        body["delivered"] = {
            name: figures[name] for name in Delivered.model_fields if name in figures
        }
    if "reserve" in figures:
        body["reserve"] = figures["reserve"]
    return body


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


class BatchResult(Schema):
    """One item's outcome: either a quote or an error."""

    id: ItemId | None
    """The item's own label."""
    quote: Quote | None = None
    """Present if the item was priced."""
    error: Problem | None = None
    """Present if it was not."""


class BatchResponse(Schema):
    """The outcomes of a batch."""

    results: list[BatchResult]
    """One for each item, in order."""


class SurfaceStatus(Schema):
    """A surface, solved or on its way."""

    id: str
    """The same request always gets the same id, on every replica."""
    status: Literal["queued", "running", "ready", "failed"]
    """Where the solve stands."""
    progress: float
    """The share of the work that is done, from 0 to 1."""
    spot_range: SpotRange | None = None
    """The spots that can be queried. Present when ready."""
    times: list[float] | None = None
    """The times that can be queried, in years from the surface's today. Present when ready."""
    method: _MethodUsed | None = None
    """How it was computed. Present when ready."""
    accuracy: Accuracy | None = None
    """The accuracy asked for. Present when ready."""
    diagnostics: dict[str, float] | None = None
    """Figures about the solve, for people; their names may change. Present when ready."""
    error: Problem | None = None
    """Why the solve failed."""
    warnings: Warnings = None


class Columns(Schema):
    """One entry in each column for each point."""

    prices: list[float]
    """The least capital for each probability, in the spot's currency."""
    probabilities: list[float]
    """The chances of covering the payoff, from 0 to 1."""
    shares: list[float]
    """Units of the stock to hold."""
    cash: list[float]
    """Cash to hold, in the spot's currency."""
    error_estimates: list[float]
    """The absolute errors to expect in the prices, in the spot's currency."""
    hedge_error_estimates: list[float] | None = None
    """The errors to expect in the shares. Left out for a surface that was stored without them."""
    warnings: Warnings = None


def columns_body(quotes: qhedge.Quote[Any]) -> dict[str, Any]:
    columns = {
        "prices": quotes.price,
        "probabilities": quotes.probability,
        "shares": quotes.shares,
        "cash": quotes.cash,
        "error_estimates": quotes.error_estimate,
    }
    if (errors := quotes.hedge.error_estimate) is not None:
        columns["hedge_error_estimates"] = errors
    return columns


class Positions(Schema):
    """One entry for each point."""

    shares: list[float]
    """Units of the stock to hold after trading."""
    warnings: Warnings = None


class Grid(Schema):
    """A surface sampled on a grid. Tables are indexed by time, then spot, then probability."""

    times: list[float]
    """In years from the surface's today."""
    spots: list[float]
    """In the spot's currency, evenly spaced in their log."""
    probabilities: list[float]
    """From 0 to 1."""
    prices: list[list[list[float]]]
    """In the spot's currency."""
    shares: list[list[list[float]]]
    """Units of the stock to hold."""
    cash: list[list[list[float]]]
    """Cash to hold, in the spot's currency."""
    error_estimates: list[list[list[float]]]
    """The absolute errors to expect in the prices, in the spot's currency."""


class Health(Schema):
    """The state of one API process."""

    status: Literal["ok"]
    """Always ok: any other state is a problem."""
    version: str
    """The release of qhedge."""
    redis: Literal["up", "down", "unused"]
    """Whether the shared cache answered when it was last needed."""
    workers: dict[str, int] | None = None
    """From /readyz: the worker processes that are alive, by lane."""
