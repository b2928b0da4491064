"""What a quote holds only when it is asked for, or only from one method."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeAlias, TypeVar

from .._core.checks import check_choice
from .._core.inputs import sequence

Number = TypeVar("Number")
"""A float, or an array."""


@dataclass(frozen=True, slots=True)
class Greeks(Generic[Number]):
    """Derivatives of the price at a fixed probability, per 1.00 of the input.

    A curve or a table moves in parallel.

    Attributes:
        gamma: the second derivative by the spot.
        vega: by the volatility. Under a table that is the local volatility, not the implied one.
        theta: by the years that pass.
        rho: by both rates together.
        borrowing_rho: by the borrowing rate alone.
        drift_sensitivity: by the real-world drift.
    """

    gamma: Number
    vega: Number
    theta: Number
    rho: Number
    borrowing_rho: Number
    drift_sensitivity: Number


@dataclass(frozen=True, slots=True)
class Bounds(Generic[Number]):
    """Two prices between which the true one lies.

    Attributes:
        lower: no hedge keeps the promise for less.
        upper: some hedge keeps it for this much.
    """

    lower: Number
    upper: Number


@dataclass(frozen=True, slots=True)
class Uncovered:
    """A range of the final spot on which the hedge gives up the payoff.

    Attributes:
        low: where it starts; None for a spot of 0.
        high: where it ends; None if it has no end.
        share: how much of it is given up, from 0 to 1.
    """

    low: float | None
    high: float | None
    share: float


@dataclass(frozen=True, slots=True)
class Delivered(Generic[Number]):
    """What a discrete hedge achieved on simulated paths that did not set its price.

    Attributes:
        success_rate: the share of paths with no shortfall at all.
        standard_error: of that share.
        debt_rate: the share that end in debt.
        expected_shortfall: the mean shortfall over all paths. It is not the CVaR.
        cvar: the mean shortfall over the worst 1 - probability of paths.
        cap_breach_rate: the share that fall short by more than `max_shortfall`; None without one.
    """

    success_rate: Number
    standard_error: Number
    debt_rate: Number
    expected_shortfall: Number
    cvar: Number | None = None
    cap_breach_rate: Number | None = None


FIGURES = {
    "greeks": tuple(field.name for field in fields(Greeks)),
    "bounds": ("lower_bound", "upper_bound"),
    "uncovered": ("uncovered",),
}
"""For each measure that can be asked for, the names under which a Quote holds it."""
MEASURES = tuple(FIGURES)
Figures: TypeAlias = dict[str, Any]
"""Some of a Quote's figures, by those names."""


def only_measures(figures: Mapping[str, Any], measures: Iterable[str]) -> Figures:
    return {name: figures[name] for measure in measures for name in FIGURES[measure]}


def checked_measures(measures: Iterable[str]) -> tuple[str, ...]:
    """Each once, in the order of MEASURES. A single name will do for a list."""
    listed = [measures] if isinstance(measures, str) else list(sequence("measures", measures))
    for index, measure in enumerate(listed):
        check_choice(f"measures[{index}]", measure, MEASURES)
    return tuple(measure for measure in MEASURES if measure in listed)
