"""The contract that every request carries.

Schemas check shapes. Ranges are the library's rules, and apply when its values are built here.
"""

from functools import lru_cache
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

import qhedge
from qhedge import InvalidInputError
from qhedge._api.internal import LIMITS, METHODS, Accuracy, described_payoff

from .fields import AnyCase, Count, Number, RequestSchema, at_most, one_of
from .market import Expiring, Market

MAX_LEGS = 64
_contract = lru_cache(maxsize=4096)(qhedge.Contract)  # for flat markets, which are small


class Leg(RequestSchema):
    """One position of a portfolio."""

    type: Annotated[Literal["put", "call", "digital_put", "digital_call", "stock", "cash"], AnyCase]
    """What one unit pays at expiry. A digital or cash pays 1."""
    strike: Number | None = None
    """In the spot's currency. Required for options, and refused for stock and cash."""
    quantity: Number = 1.0
    """Units held; negative for a short position."""


class Payoff(RequestSchema):
    """What is due at expiry. It must not be negative at any spot."""

    type: Annotated[Literal["put", "call", "digital_put", "digital_call", "portfolio"], AnyCase]
    """One option, or a portfolio of legs. A digital pays 1 per unit."""
    strike: Number | None = None
    """In the spot's currency. Required for an option, and refused for a portfolio."""
    quantity: Number = 1.0
    """Units of the option, or of the whole portfolio."""
    legs: Annotated[list[Leg], Field(min_length=1, max_length=MAX_LEGS)] | None = None
    """The positions of a portfolio."""

    def build(self) -> qhedge.Payoff:
        if self.legs:
            return described_payoff(self.model_dump())
        if self.type != "portfolio" and self.quantity < 0:
            raise InvalidInputError(
                "payoff.quantity",
                f"must not be negative, got {self.quantity:g}. The price is the seller's, who has "
                "to cover the payoff: enter an option that you sold as positive",
            )
        return _without_legs(self.type, self.strike, self.quantity)


@lru_cache(maxsize=4096)  # a desk asks for the same options all day
def _without_legs(kind: str, strike: float | None, quantity: float) -> qhedge.Payoff:
    return described_payoff({"type": kind, "strike": strike, "quantity": quantity})


class SpotRange(RequestSchema):
    """A range of spots, both ends included."""

    low: Number
    """The lowest spot, in the spot's currency."""
    high: Number
    """The highest spot, in the spot's currency."""

    def build(self) -> tuple[float, float]:
        return self.low, self.high


class PcptSettings(RequestSchema):
    """The grid of method "pcpt". What is left out is chosen to meet the CFL conditions."""

    delta: Number | None = None
    """The step in the natural log of the spot."""
    time_step: Number | None = None
    """The longest step in time, in years."""
    theta: Number | None = None
    """The weight of the Lax-Friedrichs term, below 0.25. By default the least that is monotone."""
    controls: Annotated[list[Number], Field(max_length=LIMITS["controls"])] | None = None
    """Volatilities of the success probability, per square root of a year; not 0."""
    refinement: Count | None = None
    """The n of the control sets K_n, 2 to 40. It sets the defaults of delta and controls."""
    spot_range: SpotRange | None = None
    """Where the grid ends. Prices near its ends are poor."""
    interpolation: Annotated[Literal["linear", "pchip"], AnyCase] = "linear"
    """Between the meshes of the controls. Only linear interpolation is proved to converge."""

    def build(self) -> qhedge.Pcpt:
        return qhedge.Pcpt(
            delta=self.delta,
            time_step=self.time_step,
            theta=self.theta,
            controls=None if self.controls is None else tuple(self.controls),
            refinement=self.refinement,
            spot_range=self.spot_range.build() if self.spot_range else None,
            interpolation=self.interpolation,
        )


def _no_text(scenarios: object) -> object:
    if isinstance(scenarios, str):
        raise ValueError(
            "must list survivals with their weights; on the command line, as 0.5:0.25,0.8:0.75. "
            "Scenarios of the spot are spot_paths"
        )
    return scenarios


class SurvivalScenario(RequestSchema):
    """One view of mortality and lapses."""

    survival: Number
    """One life's chance of still being there at expiry, as a decimal from 0 to 1."""
    weight: Number
    """The chance that this scenario is the true one. The weights add up to 1."""


class Cohort(RequestSchema):
    """Lives that are independent given the scenario, and independent of the market."""

    lives: Count
    """How many there are today: 1 to 10,000,000."""
    survival: Number | None = None
    """One life's chance of still being there at expiry, lapses included, as a decimal from 0 to 1.
    Give this or scenarios."""
    scenarios: (
        Annotated[list[SurvivalScenario], at_most(LIMITS["scenarios"]), BeforeValidator(_no_text)]
        | None
    ) = None
    """In place of survival, where that is uncertain; at most 64."""


class ContractRequest(Expiring):
    payoff: Payoff
    """What is due at expiry."""
    market: Market
    """The stock, and what funding a position in it costs."""
    max_shortfall: Number | None = None
    """On the outcomes given up, wealth ends at most this far below the payoff. In the spot's
    currency, for the whole quantity. 0 is the full hedge. For method "discrete", at most 0.1% of
    paths fall short by more."""
    cohort: Cohort | None = None
    """The payoff is owed to each of its lives that is still there at expiry. Prices, budgets and
    shares are then the whole cohort's. Not with max_shortfall, or the method "discrete"."""
    method: Annotated[str, one_of(METHODS), AnyCase] = "auto"
    """By default the closed form in a flat market without frictions, and else the dual solver."""
    accuracy: Annotated[Accuracy, AnyCase] = "standard"
    """How fine the grids are. Each quote carries its own error estimate."""
    pcpt: PcptSettings | None = None
    """Settings for method "pcpt"."""

    def contract(self) -> qhedge.Contract:
        payoff = self.payoff.build()
        years = self.years(has_other_dates=bool(self.valuation_date) and self.market.has_dates)
        market = self.market.build(self)
        if self.cohort:
            cohort: Any = self.cohort.model_dump()
            return qhedge.Contract(payoff, years, market, self.max_shortfall, cohort)
        make = _contract if self.market.is_flat else qhedge.Contract
        return make(payoff, years, market, self.max_shortfall)

    def options(self) -> dict[str, Any]:
        """How to price it, as arguments of the library."""
        pcpt = self.pcpt.build() if self.pcpt else None
        return {"method": self.method, "accuracy": self.accuracy, "pcpt": pcpt}
