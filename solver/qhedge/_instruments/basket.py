"""The assets, their market and what is due, checked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from .._core.errors import (
    InvalidInputError,
    LimitError,
    check_choice,
    check_decimal,
    check_price,
    check_range,
)
from .._core.inputs import built, number, numbers, sequence
from .._markets.market import Market
from .basket_payoff import lines_of
from .contract import checked_maturity

MAX_ASSETS, MAX_WITH_FRICTIONS = 50, 4
MAX_SPREAD = 4.0  # of a final log spot: its deviation
_LEAST_EIGENVALUE = 1e-10
Underlying: TypeAlias = Literal["sum", "best", "worst"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Asset:
    """One of a basket's assets. The numbers are as in Market, and `weight` may be negative."""

    spot: float
    volatility: float
    drift: float
    dividend_yield: float = 0.0
    short_fee: float = 0.0
    weight: float = 1.0
    name: str | None = None

    def __post_init__(self) -> None:
        for name in self.__slots__[:-1]:
            object.__setattr__(self, name, number(name, getattr(self, name)))
        check_price("spot", self.spot)
        check_range("weight", self.weight, -1e20, 1e20)
        Market(lending_rate=0.0, **{name: getattr(self, name) for name in self.__slots__[1:5]})


@dataclass(frozen=True, slots=True, kw_only=True)
class Basket:
    """A payoff on the sum, the best or the worst of each asset's weight times its final spot.

    payoff: a Payoff; or, for strikes of 0 or less, a mapping as {"type": "call", "strike": -5}.
    """

    assets: Sequence[Asset]
    correlation: Sequence[Sequence[float]]
    underlying: Underlying
    payoff: Any
    maturity: float
    lending_rate: float
    borrowing_rate: float | None = None

    def __post_init__(self) -> None:
        check_choice("underlying", self.underlying, get_args(Underlying))
        rates = Market(
            volatility=1.0,
            drift=0.0,
            lending_rate=self.lending_rate,
            borrowing_rate=self.borrowing_rate,
        )
        assets = _assets(self.assets)
        checked = {
            "assets": assets,
            "correlation": _correlation(self.correlation, len(assets)),
            "payoff": lines_of(self.payoff),
            "maturity": checked_maturity(self.maturity),
            "lending_rate": rates.lending_rate,
            "borrowing_rate": rates.borrowing_rate,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self.payoff.check_not_negative(*self._range())
        if self.has_frictions and len(assets) > MAX_WITH_FRICTIONS:
            raise LimitError(
                "assets",
                f"holds more than the limit of {MAX_WITH_FRICTIONS} for a borrowing_rate above the "
                f"lending_rate or a short_fee; without those it is {MAX_ASSETS}",
            )
        for index, asset in enumerate(assets):
            if asset.volatility * math.sqrt(self.maturity) > MAX_SPREAD:
                raise LimitError(
                    f"assets[{index}].volatility",
                    f"times the root of the maturity is past the limit of {MAX_SPREAD:g}",
                )

    @property
    def has_frictions(self) -> bool:
        return self.borrowing_rate != self.lending_rate or any(a.short_fee for a in self.assets)

    def _range(self) -> tuple[float, float]:
        weights = [asset.weight for asset in self.assets]
        if not any(weights):
            raise InvalidInputError("assets", "must not all have a weight of 0")
        falls = (all if self.underlying == "best" else any)(weight < 0 for weight in weights)
        rises = (all if self.underlying == "worst" else any)(weight > 0 for weight in weights)
        if not (falls or rises):
            raise InvalidInputError("assets", f"have weights whose {self.underlying} is always 0")
        return -math.inf if falls else 0.0, math.inf if rises else 0.0


def _assets(given: object) -> tuple[Asset, ...]:
    if len(listed := list(sequence("assets", given))) > MAX_ASSETS:
        raise LimitError("assets", f"holds more than the limit of {MAX_ASSETS} entries")
    if not listed:
        raise InvalidInputError("assets", "must not be empty")
    return tuple(built(f"assets[{index}]", one, Asset) for index, one in enumerate(listed))


def _correlation(given: Any, count: int) -> tuple[tuple[float, ...], ...]:
    listed = sequence("correlation", given.to_numpy() if hasattr(given, "to_numpy") else given)
    rows = tuple(numbers(f"correlation[{i}]", row) for i, row in enumerate(listed))
    for field, part in (
        ("correlation", rows),
        *((f"correlation[{i}]", r) for i, r in enumerate(rows)),
    ):
        if len(part) != count:
            raise InvalidInputError(
                field, f"must have an entry for each of the {count} assets, got {len(part)}"
            )
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            field = f"correlation[{i}][{j}]"
            if not abs(value) <= 1 + 1e-9:
                check_decimal(field, value, -1.0, 1.0)
            if i == j and abs(value - 1) > 1e-9:
                raise InvalidInputError(field, f"is on the diagonal and must be 1, got {value:g}")
            if j < i and abs(value - rows[j][i]) > 1e-9:
                raise InvalidInputError(
                    field,
                    f"must equal correlation[{j}][{i}] ({rows[j][i]:g}), as the matrix is "
                    f"symmetric; got {value:g}",
                )
    if (least := np.linalg.eigvalsh(rows)[0]) < _LEAST_EIGENVALUE:
        raise InvalidInputError(
            "correlation", f"must be positive definite, but its smallest eigenvalue is {least:.3g}"
        )
    return rows
