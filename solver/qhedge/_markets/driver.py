"""Drivers: how the wealth of a hedge grows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from .._core.errors import InvalidInputError
from .._core.inputs import number
from .._core.types import Array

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
