"""Drivers: how the wealth of a hedge grows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from .._core.checks import check_non_negative
from .._core.errors import InvalidInputError
from .._core.inputs import checked_number, set_fields
from .._core.types import Array

DriverFunction: TypeAlias = Callable[[float, Array, Array, Array], Array]


@dataclass(frozen=True, slots=True)
class Driver:
    """Frictions of your own: wealth y follows  dy = -function(t, x, y, z) dt + z dW.

    Attributes:
        function: of the time from now t, the log spot x, the wealth y, and z, which is the
            volatility times the money held in stock. It works element by element on arrays, and
            is 0 where y and z are.
        lipschitz: a bound on its slope in y and on its slope in z.

    Raises:
        InvalidInputError: if `function` cannot be called, or `lipschitz` is negative.
    """

    function: DriverFunction
    lipschitz: float

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InvalidInputError("function", "must be a function of t, x, y and z")
        set_fields(self, lipschitz=checked_number("lipschitz", self.lipschitz, check_non_negative))

    @property
    def name(self) -> str:
        """That of the function, which a surface records."""
        return getattr(self.function, "__qualname__", type(self.function).__qualname__)
