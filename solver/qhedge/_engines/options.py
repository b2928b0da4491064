"""What a caller may choose about how a price is computed."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, ClassVar, Literal, TypeAlias, get_args

from .._core.checks import HIGHEST_PRICE, check_choice, check_decimal, check_range, check_spot_range
from .._core.errors import InvalidInputError
from .._core.inputs import (
    checked_number,
    instance,
    number,
    numbers,
    set_fields,
    spot_pair,
    whole_number,
)
from .._core.types import Accuracy
from .._markets.driver import Driver

Interpolation: TypeAlias = Literal["linear", "pchip"]
CRITERIA = "probability", "cvar"
_MAX_TRANSACTION_COST = 0.1
ShareRangeLike: TypeAlias = Sequence[float] | Mapping[str, float]
MAX_CONTROLS = 500
MAX_REFINEMENT = 40
_STEP_RANGE = 1e-12, 100.0  # far beyond any that the limits of work allow, but safe to divide by
_MAX_THETA = 100.0
_MOST_SHARES = HIGHEST_PRICE  # no real limit: it only keeps their value finite
_LEAST_CONTROL = 1e-9  # in size: a control's mesh has cells in proportion to its inverse
_ACCURACIES = get_args(Accuracy)


@dataclass(frozen=True, slots=True, kw_only=True)
class Pcpt:
    """Settings of method "pcpt". What is left out is chosen to suit the contract.

    Attributes:
        delta: the step in the log spot.
        time_step: the longest step in time, in years.
        time_grid: times that steps must end on, for a grid that is not uniform.
        theta: the weight of the Lax-Friedrichs term. By default the least that is monotone.
        controls: volatilities of the success probability, per square root of a year.
        refinement: the n of the control sets K_n in Bénézet, Chassagneux and Reisinger. It sets
            the defaults of delta and controls.
        spot_range: the spots at which the grid ends. Prices near its ends are poor.
        interpolation: between the controls' meshes. Only "linear" is proved to converge.
        driver: replaces the driver that the market implies.
        check_cfl: False lets steps break the CFL conditions. Prices may then be far off.

    Raises:
        InvalidInputError: if a setting is out of range.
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
        for name, convert in _PCPT_CONVERSIONS.items():
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, convert(f"pcpt.{name}", given))
        if self.delta is not None:
            check_range("pcpt.delta", self.delta, *_STEP_RANGE)
        if self.time_step is not None:
            check_range("pcpt.time_step", self.time_step, *_STEP_RANGE)
        if self.theta is not None:
            check_range("pcpt.theta", self.theta, 0.0, _MAX_THETA)
        if self.refinement is not None:
            check_range("pcpt.refinement", self.refinement, 2, MAX_REFINEMENT)
        if self.spot_range is not None:
            check_spot_range("pcpt.spot_range", self.spot_range)
        check_choice("pcpt.interpolation", self.interpolation, get_args(Interpolation))
        if self.controls is not None:
            _check_controls(self.controls)


_PCPT_CONVERSIONS: dict[str, Callable[[str, Any], object]] = {
    "delta": number,
    "time_step": number,
    "theta": number,
    "time_grid": numbers,
    "controls": numbers,
    "refinement": whole_number,
    "spot_range": spot_pair,
    "driver": partial(instance, kind=Driver),
}


def _check_controls(controls: Sequence[float]) -> None:
    if not 1 <= len(controls) <= MAX_CONTROLS:
        raise InvalidInputError("pcpt.controls", f"must hold 1 to {MAX_CONTROLS} controls")
    for index, control in enumerate(controls):
        if not _LEAST_CONTROL <= abs(control) < math.inf:
            raise InvalidInputError(
                f"pcpt.controls[{index}]",
                f"must be finite and not 0 (at least {_LEAST_CONTROL:g} in size), got {control:g}",
            )


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    """The arguments of `price` that say how to compute it, as an engine gets them.

    All are checked here but `method`, which `choice` checks against its list of engines.
    """

    method: str = "auto"
    accuracy: Accuracy = "standard"
    pcpt: Pcpt | None = None
    rebalances: int | None = None
    max_shares: float | None = None
    share_range: Any = None  # a pair, or a mapping of low and high; kept as a pair
    transaction_cost: float = 0.0
    shares_held: float = 0.0
    criterion: str = "probability"

    def __post_init__(self) -> None:
        if self.rebalances is not None:
            set_fields(self, rebalances=whole_number("rebalances", self.rebalances))
            check_range("rebalances", self.rebalances, 1, math.inf)
        if self.max_shares is not None:
            set_fields(self, max_shares=number("max_shares", self.max_shares))
            check_range("max_shares", self.max_shares, 0.0, _MOST_SHARES)
        if self.share_range is not None:
            set_fields(self, share_range=_checked_share_range(self.share_range, self.max_shares))
        if type(self.transaction_cost) is not float or self.transaction_cost:
            set_fields(self, transaction_cost=checked_transaction_cost(self.transaction_cost))
        if type(self.shares_held) is not float or self.shares_held:
            set_fields(
                self, shares_held=checked_number("shares_held", self.shares_held, check_shares)
            )
        check_choice("criterion", self.criterion, CRITERIA)
        check_choice("accuracy", self.accuracy, _ACCURACIES)
        if self.pcpt is not None:
            instance("pcpt", self.pcpt, Pcpt)

    def engine_specific(self) -> list[str]:
        """The names of those that are given, and that only some engines take."""
        return [name for name, unset in _ENGINE_SPECIFIC.items() if getattr(self, name) != unset]


_ENGINE_SPECIFIC = {
    field.name: field.default
    for field in fields(Options)
    if field.name not in ("method", "accuracy")
}


def check_shares(field: str, shares: float) -> None:
    check_range(field, shares, -_MOST_SHARES, _MOST_SHARES)


def checked_transaction_cost(given: object) -> float:
    cost = number("transaction_cost", given)
    check_decimal("transaction_cost", cost, 0.0, _MAX_TRANSACTION_COST)
    return cost


def _checked_share_range(given: Any, max_shares: float | None) -> tuple[float, float]:
    if max_shares is not None:
        raise InvalidInputError("share_range", "cannot be given beside max_shares; use one of them")
    ends = (given.get("low"), given.get("high")) if isinstance(given, Mapping) else given
    low, high = spot_pair("share_range", ends)
    check_shares("share_range.low", low)
    check_shares("share_range.high", high)
    if low > high:
        raise InvalidInputError("share_range.high", f"must be at least low ({low:g}), got {high:g}")
    return low, high
