"""The body and the response of a calibration."""

from typing import Annotated

from qhedge import InvalidInputError
from qhedge._api.internal import LIMITS

from .._problems import inside
from .._work.calls import Call
from .fields import Moment, Number, RequestSchema, Schema, at_most, example
from .market import Dated, Rates


class ImpliedQuote(RequestSchema):
    """One option of a chain."""

    maturity: Number | None = None
    """Years to expiry. Give this or expiry_date."""
    expiry_date: Moment | None = None
    """In the form of the request's valuation_date."""
    strike: Number
    """In the spot's currency."""
    implied_volatility: Number
    """Black's, on the forward at the lending rate, as a decimal from 0.01 to 4."""

    def build(self, now: Dated) -> tuple[float, float, float]:
        if (self.maturity is None) == (self.expiry_date is None):
            raise InvalidInputError("maturity", "or else expiry_date must be given, and not both")
        years = self.maturity
        if years is None:
            years = now.years_until("expiry_date", self.expiry_date or "")
        return years, self.strike, self.implied_volatility


class CalibrateRequest(Dated):
    """Implied volatilities, and the rates at which they were read."""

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
    """Rates and dividends."""
    quotes: Annotated[list[ImpliedQuote], at_most(LIMITS["quotes"])]
    """In any order. Strikes may differ by expiry, and the quotes may hold arbitrage."""

    def call(self) -> Call:
        self.check_valuation_date()
        quotes = []
        for index, quote in enumerate(self.quotes):
            with inside(f"quotes[{index}]"):
                quotes.append(quote.build(self))
        with inside("market"):
            market = self.market.arguments(self)
        return Call.calibration(self.spot, market, quotes)


class FittedTable(Schema):
    """Ready to send back as a market's local_volatility."""

    times: list[float]
    """The quotes' expiries, in years from now."""
    spots: list[float]
    """In the spot's currency."""
    values: list[list[float]]
    """A row for each time, and in it a positive decimal for each spot."""


class Calibration(Schema):
    """A table of local volatilities, and how well it fits."""

    local_volatility: FittedTable
    """The table."""
    errors: list[float]
    """For each quote in order, the table's implied volatility less the quoted one."""
