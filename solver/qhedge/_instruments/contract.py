"""A payoff, its maturity and its market: all that a value surface depends on."""

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._core.checks import check_non_negative, check_range
from .._core.errors import InvalidInputError, inside
from .._core.inputs import built, checked_number, instance, number, set_fields
from .._core.memo import HasMemo, once_for_each
from .._core.types import Array
from .._markets.coefficients import Coefficients
from .._markets.flatness import flat_until
from .._markets.horizon import market_until
from .._markets.market import Market, is_six_numbers
from .._numerics.floating import ROUNDING
from .cohort import Cohort
from .payoff import Payoff, excess_over
from .piecewise import check_payoff_not_negative, paying_pieces

MAX_MATURITY = 100.0


@dataclass(frozen=True, slots=True)
class Contract(HasMemo):
    """A European claim, and the market in which it is hedged.

    Attributes:
        payoff: what is due at expiry. It must not be negative at any spot.
        maturity: the years until expiry, from 0 to 100.
        market: the stock and its funding. A curve or a table that breaks its rules only after
            expiry is cut off there.
        max_shortfall: a cap. On the outcomes that are given up, wealth ends at most this far below
            the payoff. On real dates, at most 0.1% of paths may pass it.
        cohort: the lives to each of whom the payoff is owed, or a mapping of its fields. Prices,
            budgets and shares are then the whole cohort's. It does not combine with a cap.

    Raises:
        InvalidInputError: if the payoff can be negative, a number is out of range, or a curve or a
            table breaks its rules before expiry.
    """

    payoff: Payoff
    maturity: float
    market: Market
    max_shortfall: float | None = None
    cohort: Cohort | None = None

    def __post_init__(self) -> None:
        instance("payoff", self.payoff, Payoff)
        instance("market", self.market, Market)
        set_fields(self, maturity=checked_maturity(self.maturity))
        if not is_six_numbers(self.market):
            with inside("market"):
                set_fields(self, market=market_until(self.market, self.maturity))
        if self.max_shortfall is not None:
            cap = checked_number("max_shortfall", self.max_shortfall, check_non_negative)
            set_fields(self, max_shortfall=cap)
        if self.cohort is not None:
            set_fields(self, cohort=built("cohort", self.cohort, Cohort))
            if self.max_shortfall is not None:
                raise InvalidInputError(
                    "cohort",
                    "does not combine with max_shortfall; leave out the cap, and read the tail "
                    "from a backtest's levels",
                )
        check_payoff_not_negative(self.payoff)


def checked_maturity(maturity: object) -> float:
    years = number("maturity", maturity)
    check_range("maturity", years, 0.0, MAX_MATURITY)
    return years


def contract_from_dict(data: dict[str, Any]) -> Contract:
    """The inverse of dataclasses.asdict, also after a trip through JSON. It takes a Market too."""
    market = data["market"]
    return Contract(
        payoff=Payoff(**data["payoff"]),
        maturity=data["maturity"],
        market=market if isinstance(market, Market) else Market(**market),
        max_shortfall=data.get("max_shortfall"),
        cohort=data.get("cohort"),
    )


def contract_to_dict(contract: Contract) -> dict[str, Any]:
    """Without what is left out, so that a flat contract is written as release 0.1 reads it."""
    data = asdict(contract)
    market = data["market"]
    data["market"] = {name: value for name, value in market.items() if value not in (None, ())}
    return {name: value for name, value in data.items() if value is not None}


def is_flat(contract: Contract) -> bool:
    """Whether its market is six constant numbers until expiry."""
    return flat_until(contract.market, contract.maturity) is not None


def has_closed_form(contract: Contract) -> bool:
    return is_flat(contract) and not contract.market.has_frictions


def one_life(contract: Contract) -> Contract:
    """Without its cohort: the payoff is owed once, and for certain."""
    return replace(contract, cohort=None) if contract.cohort else contract


def flat_coefficients(contract: Contract) -> Coefficients[float]:
    """Those six numbers, for a caller who has made sure that the contract is flat."""
    coefficients = flat_until(contract.market, contract.maturity)
    assert coefficients
    return coefficients


def simplified(contract: Contract) -> Contract:
    """The same contract, without a cap that never binds or curves that stay flat until expiry.

    Faster engines can then price it, and equal contracts are written alike.
    """
    market = instance("contract", contract, Contract).market
    if contract.max_shortfall is not None and not split_at_cap(contract).guaranteed:
        contract = replace(contract, max_shortfall=None)
    if not is_six_numbers(market) and (flat := flat_until(market, contract.maturity)):
        contract = replace(contract, market=Market(**flat._asdict()))
    return contract


class CapSplit(NamedTuple):
    """A payoff g under a cap k on the shortfall, in two parts."""

    guaranteed: Payoff | None  # max(g - k, 0), which is covered for certain; None if that is 0
    at_risk: Payoff  # min(g, k), which is covered with the probability asked for


@once_for_each
def split_at_cap(contract: Contract) -> CapSplit:
    if contract.max_shortfall is not None:
        guaranteed = excess_over(contract.payoff, contract.max_shortfall)
        if paying_pieces(guaranteed):
            return CapSplit(guaranteed=guaranteed, at_risk=contract.payoff - guaranteed)
    return CapSplit(None, contract.payoff)


def check_budget_covers_guarantee(budget: Array | float, guarantee: Array | float) -> None:
    """`guarantee` is the price of the guaranteed part: the least that keeps within the cap."""
    budgets, guarantees = np.broadcast_arrays(np.atleast_1d(budget), guarantee)
    is_short = budgets < guarantees * (1 - ROUNDING)
    if is_short.any():
        first = is_short.argmax()
        raise InvalidInputError(
            "budget",
            f"must be at least {guarantees[first]:.8g}, which is what keeping the shortfall within "
            f"max_shortfall costs, got {budgets[first]:g}",
        )
