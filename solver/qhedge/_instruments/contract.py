"""A payoff, its maturity and its market: all that a value surface depends on."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from .._core.errors import InvalidInputError, check_budget, check_range
from .._core.inputs import instance, number
from .._markets.market import Flat, Market, flat_until
from .payoff import Payoff, excess_over, negative_ranges, paying_pieces

MAX_MATURITY = 100.0


@dataclass(frozen=True, slots=True)
class Contract:
    """A payoff that is never negative, due in `maturity` years, to be hedged in `market`.

    max_shortfall: on the outcomes given up, wealth ends at most this far below the payoff.
    """

    payoff: Payoff
    maturity: float
    market: Market
    max_shortfall: float | None = None

    def __post_init__(self) -> None:
        instance("payoff", self.payoff, Payoff)
        instance("market", self.market, Market)
        object.__setattr__(self, "maturity", checked_maturity(self.maturity))
        if self.max_shortfall is not None:
            object.__setattr__(
                self, "max_shortfall", cap := number("max_shortfall", self.max_shortfall)
            )
            check_budget("max_shortfall", cap)
        if ranges := negative_ranges(self.payoff):
            where = " and ".join(
                f"above {low:g}" if math.isinf(high) else f"between {low:g} and {high:g}"
                for low, high in ranges
            )
            raise InvalidInputError(
                "payoff", f"must not be negative at any spot, but is for spots {where}"
            )


def checked_maturity(maturity: object) -> float:
    check_range("maturity", years := number("maturity", maturity), 0.0, MAX_MATURITY)
    return years


def contract_from_dict(data: dict[str, Any]) -> Contract:
    """The inverse of dataclasses.asdict, also after a trip through JSON."""
    return Contract(
        Payoff(**data["payoff"]),
        data["maturity"],
        Market(**data["market"]),
        data.get("max_shortfall"),
    )


def contract_to_dict(contract: Contract) -> dict[str, Any]:
    """Without what is left out, so that a flat contract is written as release 0.1 reads it."""
    data = asdict(contract)
    data["market"] = {k: v for k, v in data["market"].items() if v is not None and v != ()}
    return {name: value for name, value in data.items() if value is not None}


def is_flat(contract: Contract) -> bool:
    return flat_until(contract.market, contract.maturity) is not None


def flat_of(contract: Contract) -> Flat:
    """For those who have made sure that it is flat."""
    flat = flat_until(contract.market, contract.maturity)
    assert flat
    return flat


def simplified(contract: Contract) -> Contract:
    """With six numbers for a market that does not change in time, and without an idle cap."""
    market = instance("contract", contract, Contract).market
    if contract.max_shortfall is not None and split(contract)[0] is None:
        contract = replace(contract, max_shortfall=None)
    if not market._is_six_numbers and (flat := flat_until(market, contract.maturity)):
        contract = replace(contract, market=Market(**flat._asdict()))
    return contract


def split(contract: Contract) -> tuple[Payoff | None, Payoff]:
    """The base, which a cap makes the hedge cover for certain; and the rest of the payoff."""
    payoff, cap = contract.payoff, contract.max_shortfall
    if cap is None or not paying_pieces(base := excess_over(payoff, cap)):
        return None, payoff
    return base, payoff - base
