"""The body and the response of a calibration."""

from typing import Annotated, Any, Literal

from qhedge import InvalidInputError
from qhedge._api.internal import LIMITS

from .._problems import inside
from .._work.calls import Call
from .fields import AnyCase, Moment, Number, Quoted, RequestSchema, Schema, at_most, example
from .market import Dated, Market, Rates
from .responses import Warnings


class ImpliedQuote(RequestSchema):
    """One option of a chain."""

    maturity: Number | None = None
    """Years to expiry. Give this or expiry_date."""
    expiry_date: Moment | None = None
    """In the form of the request's valuation_date."""
    strike: Number
    """In the spot's currency."""
    type: Annotated[Literal["put", "call"], AnyCase] | None = None
    """Required beside a price, or a bid and an ask. Every option is read as European."""
    bid: Quoted = None
    """With an ask, it comes before a price and an implied_volatility. 0 is no bid."""
    ask: Quoted = None
    """The narrower the spread, the more the quote counts."""
    price: Quoted = None
    """In the spot's currency. It comes before an implied_volatility."""
    implied_volatility: Quoted = None
    """Black's, on the forward at the lending rate, as a decimal from 0.01 to 4."""

    def build(self, now: Dated) -> dict[str, Any]:
        """The library's quote."""
        if (self.maturity is None) == (self.expiry_date is None):
            raise InvalidInputError("maturity", "or else expiry_date must be given, and not both")
        quote = {name: value for name, value in vars(self).items() if value is not None}
        if self.expiry_date is not None:
            quote["maturity"] = now.years_until("expiry_date", quote.pop("expiry_date"))
        return quote


class CalibrateRequest(Dated):
    """An option chain, and the rates at which to read it."""

    model_config = example(
        {
            "spot": 100,
            "market": {"lending_rate": 0.03},
            "quotes": [
                {"maturity": 1, "strike": strike, "implied_volatility": volatility}
                for strike, volatility in ((80, 0.26), (100, 0.2), (120, 0.17))
            ],
        }
    )

    spot: Number
    """Today's price of the stock; positive."""
    market: Rates
    """Rates. Without dividends or a yield, calls and puts of one strike imply the yield."""
    quotes: Annotated[list[ImpliedQuote], at_most(LIMITS["quotes"])]
    """In any order. Strikes may differ by expiry, and the quotes may hold arbitrage,
    placeholders and stale prices."""
    implied_volatilities: bool | None = None
    """Whether to add the field of that name, with which the fit can be drawn against its quotes."""

    def call(self) -> Call:
        self.check_valuation_date()
        quotes = []
        for index, quote in enumerate(self.quotes):
            with inside(f"quotes[{index}]"):
                quotes.append(quote.build(self))
        with inside("market"):
            market = self.market.own_arguments(self)
        return Call.calibration(self.spot, market, quotes)

    def answer(self, fit: dict[str, Any]) -> dict[str, Any]:
        """Given the call's result as JSON. The market keeps the form in which it was sent."""
        market = self.market.model_dump(exclude_unset=True)
        market["local_volatility"] = fit["local_volatility"]
        fitted_curves = fit.get("market", {}).get("curves", {})
        if "dividend_yield" in fitted_curves:
            market.setdefault("curves", {}).setdefault(
                "dividend_yield", fitted_curves["dividend_yield"]
            )
        given = {name: value for name, value in fit.items() if value is not None}
        if not self.implied_volatilities:
            given.pop("implied_volatilities", None)
        return given | {"market": market}


class FittedTable(Schema):
    """Ready to send back as a market's local_volatility."""

    times: list[float]
    """The expiries that were fitted, in years from now. If the first ones are less than a week
    apart, a short opening period comes before them."""
    spots: list[float]
    """In the spot's currency."""
    values: list[list[float]]
    """A row for each time, and in it a positive decimal for each spot."""


class Forward(Schema):
    """What put-call parity gives for one expiry."""

    maturity: float
    """In years from now."""
    forward: float
    """In the spot's currency."""


class Dropped(Schema):
    """A quote that was left out of the fit."""

    index: int
    """Its place among the quotes, from 0."""
    reason: str
    """Why."""


class Calibration(Schema):
    """A table of local volatilities, and how well it fits."""

    local_volatility: FittedTable
    """The table."""
    errors: list[float | None]
    """For each quote in order, the table's implied volatility less the quoted one. Null for a
    quote that has no volatility."""
    market: Market
    """The one that was sent, with the table and any yield that was implied. To be priced it needs
    only a drift."""
    forwards: list[Forward]
    """For each expiry whose calls and puts imply one."""
    dropped: list[Dropped]
    """The quotes that were left out of the fit."""
    inside_spread: float | None = None
    """Of the fitted quotes with a bid and an ask, the share that the table prices between those.
    Present if there are any."""
    implied_volatilities: list[float | None] | None = None
    """For each quote in order, the implied volatility that it was read as, as a decimal; null where
    errors is. Add its error for the table's. Present if it is asked for."""
    warnings: Warnings = None
