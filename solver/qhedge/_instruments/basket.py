"""Several assets, their market and what is due on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

from .._core.checks import check_choice, check_price, check_range
from .._core.errors import InvalidInputError, LimitError
from .._core.inputs import built, limited_list, number, set_fields
from .._markets.market import Market
from .._markets.ranges import check_market_number
from .basket_payoff import BasketPayoff, basket_payoff
from .contract import checked_maturity
from .correlation import checked_correlation
from .piecewise import check_payoff_not_negative

MAX_ASSETS = 50
MAX_ASSETS_WITH_FRICTIONS = 4  # their lattice has an axis for each
MAX_ASSET_DEVIATION = 4.0  # of a final log spot: beyond it, sampling misses where the value lies
_MAX_WEIGHT = 1e20  # times any spot, it stays far within floating point
_MARKET_NUMBERS = "volatility", "drift", "dividend_yield", "short_fee"
Underlying: TypeAlias = Literal["sum", "best", "worst"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Asset:
    """One of a basket's assets. Rates are decimals per year, as in Market.

    Attributes:
        spot: today's price.
        volatility: of the spot, per square root of a year.
        drift: the real-world growth rate of the spot.
        dividend_yield: earned on the value held.
        short_fee: paid on the value held short.
        weight: what the final spot is multiplied by. It may be negative.
        name: a label of your own, by which a correlation may know it.

    Raises:
        InvalidInputError: if a number is out of range.
    """

    spot: float
    volatility: float
    drift: float
    dividend_yield: float = 0.0
    short_fee: float = 0.0
    weight: float = 1.0
    name: str | None = None

    def __post_init__(self) -> None:
        for name in ("spot", *_MARKET_NUMBERS, "weight"):
            object.__setattr__(self, name, number(name, getattr(self, name)))
        check_price("spot", self.spot)
        check_range("weight", self.weight, -_MAX_WEIGHT, _MAX_WEIGHT)
        for name in _MARKET_NUMBERS:
            check_market_number(name, getattr(self, name))


@dataclass(frozen=True, slots=True, kw_only=True)
class Basket:
    """A European claim on several assets, and the flat market in which it is hedged.

    Attributes:
        assets: up to 50, and up to 4 with frictions.
        correlation: of the assets' returns, with a row for each; positive definite. The labels of
            a DataFrame, or of a mapping of mappings, are matched to the assets' names.
        underlying: the "sum", the "best" or the "worst" of each weight times its final spot.
        payoff: what is due on that underlying. A Payoff; or, for strikes of 0 or less, a mapping
            such as {"type": "call", "strike": -5}.
        maturity: the years until expiry.
        lending_rate: earned on positive cash.
        borrowing_rate: paid on negative cash. At least the lending rate, which is its default.

    Raises:
        InvalidInputError: if the payoff can be negative, or an argument breaks its rule.
        LimitError: if there are too many assets, or one is too volatile for this maturity.
    """

    assets: Sequence[Asset]
    correlation: Sequence[Sequence[float]] | Any
    underlying: Underlying
    payoff: Any
    maturity: float
    lending_rate: float
    borrowing_rate: float | None = None

    def __post_init__(self) -> None:
        check_choice("underlying", self.underlying, get_args(Underlying))
        # A Market applies the rules and the default of the two rates. Its stock is a stand-in.
        funding = Market(
            volatility=1.0,
            drift=0.0,
            lending_rate=self.lending_rate,
            borrowing_rate=self.borrowing_rate,
        )
        assets = _checked_assets(self.assets)
        set_fields(
            self,
            assets=assets,
            correlation=checked_correlation(self.correlation, [one.name for one in assets]),
            payoff=basket_payoff(self.payoff),
            maturity=checked_maturity(self.maturity),
            lending_rate=funding.lending_rate,
            borrowing_rate=funding.borrowing_rate,
        )
        lowest, highest = self._underlying_range()
        check_payoff_not_negative(self.payoff, lowest, highest, variable="underlying value")
        self._check_limits()

    @property
    def has_frictions(self) -> bool:
        """Whether borrowing costs more than lending, or a short position in any asset a fee."""
        has_fee = any(asset.short_fee for asset in self.assets)
        return self.borrowing_rate != self.lending_rate or has_fee

    def _underlying_range(self) -> tuple[float, float]:
        """The values that the underlying can take, which follow from the signs of the weights."""
        negative = [asset.weight < 0 for asset in self.assets]
        positive = [asset.weight > 0 for asset in self.assets]
        if not any(negative + positive):
            raise InvalidInputError("assets", "must not all have a weight of 0")
        can_be_negative = all(negative) if self.underlying == "best" else any(negative)
        can_be_positive = all(positive) if self.underlying == "worst" else any(positive)
        if not (can_be_negative or can_be_positive):
            raise InvalidInputError("assets", f"have weights whose {self.underlying} is always 0")
        return -math.inf if can_be_negative else 0.0, math.inf if can_be_positive else 0.0

    def _check_limits(self) -> None:
        if self.has_frictions and len(self.assets) > MAX_ASSETS_WITH_FRICTIONS:
            raise LimitError(
                "assets",
                f"holds more than the limit of {MAX_ASSETS_WITH_FRICTIONS} for a borrowing_rate "
                f"above the lending_rate or a short_fee; without those it is {MAX_ASSETS}",
            )
        for index, asset in enumerate(self.assets):
            if asset.volatility * math.sqrt(self.maturity) > MAX_ASSET_DEVIATION:
                raise LimitError(
                    f"assets[{index}].volatility",
                    f"times the root of the maturity is past the limit of {MAX_ASSET_DEVIATION:g}",
                )


def basket_from_dict(data: dict[str, Any]) -> Basket:
    """The inverse of dataclasses.asdict, also after a trip through JSON."""
    arguments: dict[str, Any] = dict(data, payoff=BasketPayoff(**data["payoff"]))
    return Basket(**arguments)


def _checked_assets(given: object) -> tuple[Asset, ...]:
    listed = limited_list("assets", given, MAX_ASSETS)
    if not listed:
        raise InvalidInputError("assets", "must not be empty")
    return tuple(built(f"assets[{index}]", one, Asset) for index, one in enumerate(listed))
