"""What a quote holds only when it is asked for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

Number = TypeVar("Number")
"""A float, or an array."""


@dataclass(frozen=True, slots=True)
class Greeks(Generic[Number]):
    """Derivatives of the price at a fixed probability, per 1.00 of the input.

    `theta` is per year that passes. `rho` moves both rates, and `borrowing_rho` raises that one
    alone. A curve or a table moves in parallel.
    """

    gamma: Number
    vega: Number
    theta: Number
    rho: Number
    borrowing_rho: Number
    drift_sensitivity: Number


@dataclass(frozen=True, slots=True)
class Bounds(Generic[Number]):
    """The true price lies between them."""

    lower: Number
    upper: Number


@dataclass(frozen=True, slots=True)
class Uncovered:
    """A range of the final spot, of which the hedge gives up `share`. None is no end."""

    low: float | None
    high: float | None
    share: float


@dataclass(frozen=True, slots=True)
class Delivered(Generic[Number]):
    """What a discrete hedge achieved on simulated paths that did not set its price.

    `success_rate` counts those with no shortfall at all, and `debt_rate` those that end in debt.
    """

    success_rate: Number
    standard_error: Number
    debt_rate: Number
    expected_shortfall: Number


# The names under which Quote.to_dict lists each measure's figures
FIGURES = {
    "greeks": tuple(field.name for field in fields(Greeks)),
    "bounds": ("lower_bound", "upper_bound"),
    "uncovered": ("uncovered",),
}
MEASURES = tuple(FIGURES)


def only(figures: Mapping[str, Any], measures: Iterable[str]) -> dict[str, Any]:
    return {name: figures[name] for measure in measures for name in FIGURES[measure]}
