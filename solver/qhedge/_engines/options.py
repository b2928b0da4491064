"""What a caller may choose about how a price is computed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeAlias, get_args

from .._core.checks import check_choice, check_range, check_spot_range
from .._core.errors import InvalidInputError
from .._core.inputs import instance, number, numbers, spot_pair, whole_number
from .._core.types import Accuracy
from .._markets.driver import Driver

Interpolation: TypeAlias = Literal["linear", "pchip"]
MAX_CONTROLS = 500
MAX_REFINEMENT = 40
_ACCURACIES = get_args(Accuracy)
_CONVERSIONS: dict[str, Callable[[str, Any], object]] = {
    **dict.fromkeys(("delta", "time_step", "theta"), number),
    **dict.fromkeys(("time_grid", "controls"), numbers),
    "refinement": whole_number,
    "spot_range": spot_pair,
    "driver": lambda field, value: instance(field, value, Driver),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Pcpt:
    """Settings of method "pcpt". What is left out is chosen to suit the contract.

    delta: the step in the log spot.
    time_step: the longest step in time, in years.
    time_grid: times that steps must end on, for a grid that is not uniform.
    theta: the weight of the Lax-Friedrichs term. By default the least that is monotone.
    controls: volatilities of the success probability, per square root of a year.
    refinement: the n of the paper's sequence K_n, which sets the defaults of delta and controls.
    spot_range: the spots at which the grid ends. Prices near its ends are poor.
    interpolation: between the controls' meshes. Only "linear" is proved to converge.
    driver: replaces the driver that the market implies.
    check_cfl: False lets steps break the CFL conditions. Prices may then be far off.
    """

    PAPER_CONTROLS: ClassVar[tuple[float, ...]] = tuple(
        sorted({k / 2 for k in range(-4, 5) if k} | {k / 3 for k in range(-9, 10) if k})
    )

    delta: float | None = None
    time_step: float | None = None
    time_grid: Sequence[float] = ()
    theta: float | None = None
    controls: Sequence[float] | None = None
    refinement: int | None = None
    spot_range: tuple[float, float] | None = None
    interpolation: Interpolation = "linear"
    driver: Driver | None = None
    check_cfl: bool = True

    def __post_init__(self) -> None:
        for name, convert in _CONVERSIONS.items():
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, convert(f"pcpt.{name}", given))
        for name, step in (("delta", self.delta), ("time_step", self.time_step)):
            if step is not None:
                check_range(f"pcpt.{name}", step, 1e-12, 100.0)
        if self.theta is not None:
            check_range("pcpt.theta", self.theta, 0.0, 100.0)
        if self.refinement is not None:
            check_range("pcpt.refinement", self.refinement, 2, MAX_REFINEMENT)
        if self.spot_range is not None:
            check_spot_range("pcpt.spot_range", self.spot_range)
        check_choice("pcpt.interpolation", self.interpolation, get_args(Interpolation))
        if self.controls is not None:
            if not 1 <= len(self.controls) <= MAX_CONTROLS:
                raise InvalidInputError("pcpt.controls", f"must hold 1 to {MAX_CONTROLS} controls")
            for index, control in enumerate(self.controls):
                if not 1e-9 <= abs(control) < math.inf:
                    raise InvalidInputError(
                        f"pcpt.controls[{index}]", f"must be finite and not 0, got {control:g}"
                    )


@dataclass(frozen=True, slots=True)
class Options:
    """The arguments of that kind, as an engine gets them. Each engine names those that it takes."""

    method: str = "auto"
    accuracy: Accuracy = "standard"
    pcpt: Pcpt | None = None
    rebalances: int | None = None
    max_shares: float | None = None

    def __post_init__(self) -> None:
        if self.rebalances is not None:
            object.__setattr__(self, "rebalances", whole_number("rebalances", self.rebalances))
            check_range("rebalances", self.rebalances, 1, math.inf)
        if self.max_shares is not None:
            object.__setattr__(self, "max_shares", number("max_shares", self.max_shares))
            check_range("max_shares", self.max_shares, 0.0, 1e100)
        check_choice("accuracy", self.accuracy, _ACCURACIES)
        if self.pcpt is not None:
            instance("pcpt", self.pcpt, Pcpt)

    def particular(self) -> list[str]:
        """The names of those that are given, and that only some engines take."""
        return [name for name in self.__slots__[2:] if getattr(self, name) is not None]
