"""A payoff, its maturity and its market: all that a value surface depends on."""

import math
from dataclasses import dataclass
from typing import Any

from ._errors import InvalidInputError, check_range
from ._inputs import instance, number
from ._market import Market
from ._payoff import Payoff, negative_ranges

MAX_MATURITY = 100.0


@dataclass(frozen=True, slots=True)
class Contract:
    """A payoff that is never negative, due in `maturity` years, to be hedged in `market`."""

    payoff: Payoff
    maturity: float
    market: Market

    def __post_init__(self) -> None:
        instance("payoff", self.payoff, Payoff)
        instance("market", self.market, Market)
        object.__setattr__(self, "maturity", checked_maturity(self.maturity))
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
    return Contract(Payoff(**data["payoff"]), data["maturity"], Market(**data["market"]))
