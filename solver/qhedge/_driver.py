"""Drivers: how the wealth of a hedge grows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ._errors import InvalidInputError
from ._inputs import number
from ._market import Market
from ._types import Array

DriverFunction: TypeAlias = Callable[[float, Array, Array, Array], Array]


@dataclass(frozen=True, slots=True)
class Driver:
    """Wealth y follows  dy = -function(t, x, y, z) dt + z dW.

    t is the time from now, x the log spot, and z the volatility times the amount held in stock.
    `function` works element by element on arrays, and is 0 where y and z are. `lipschitz` bounds
    its slope in y and its slope in z.
    """

    function: DriverFunction
    lipschitz: float

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InvalidInputError("function", "must be a function of t, x, y and z")
        object.__setattr__(self, "lipschitz", number("lipschitz", self.lipschitz))
        if not 0 <= self.lipschitz < math.inf:
            raise InvalidInputError(
                "lipschitz", f"must be a finite number, 0 or more, got {self.lipschitz:g}"
            )

    @property
    def name(self) -> str:
        return getattr(self.function, "__qualname__", type(self.function).__qualname__)


def market_driver(market: Market) -> DriverFunction:
    lending, spread = market.lending_rate, market.borrowing_rate - market.lending_rate
    premium = market.drift + market.dividend_yield - lending

    def function(_t: float, _x: Array, y: Array, z: Array) -> Array:
        holding = z / market.volatility
        growth: Array = -premium * holding - lending * y
        if spread:
            growth += spread * np.maximum(holding - y, 0.0)
        if market.short_fee:
            growth -= market.short_fee * np.minimum(holding, 0.0)
        return growth

    return function


def lipschitz_constant(market: Market, driver: Driver | None) -> float:
    """The paper's L: a bound on the slopes in y and in the gradient, which is z / volatility.

    It covers the market's driver too, which a custom one is compared with.
    """
    growth = market.drift + market.dividend_yield
    slopes = (
        market.lending_rate,
        market.borrowing_rate,
        growth - market.borrowing_rate,
        growth - market.lending_rate + market.short_fee,
        driver.lipschitz * max(1.0, market.volatility) if driver else 0.0,
    )
    return max(map(abs, slopes))
