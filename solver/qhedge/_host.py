"""What the service needs beyond the public names. It imports nothing else that is private."""

from dataclasses import replace
from typing import Any

from ._backtest import MAX_PATH_STEPS, MAX_PATHS, MAX_REBALANCES, check_backtest
from ._contract import Contract, contract_from_dict
from ._dates import DayCount, moment
from ._errors import check_budget, check_price, check_probability
from ._payoff import Payoff, natural_scales, rescale, to_natural_units
from ._pcpt.settings import MAX_CONTROLS, Interpolation
from ._plan import MAX_TIMES, choose_method, make_plan, range_around
from ._solve import solve
from ._surface.storage import encode
from ._surface.surface import Surface
from ._types import Accuracy, Method, Progress

__all__ = [
    "MAX_CONTROLS",
    "MAX_PATHS",
    "MAX_PATH_STEPS",
    "MAX_REBALANCES",
    "MAX_TIMES",
    "SOLVER_VERSION",
    "Accuracy",
    "DayCount",
    "Interpolation",
    "Method",
    "Progress",
    "canonical",
    "check_backtest",
    "check_budget",
    "check_price",
    "check_probability",
    "choose_method",
    "contract_from_dict",
    "make_plan",
    "moment",
    "natural_scales",
    "range_around",
    "rescaled",
    "solve_in_format_2",
    "unit_contract",
]

SOLVER_VERSION = 3
"""Part of every cache key. Raise it when a solve's numbers change."""


def canonical(value: float) -> float:
    """Rounded, so that values that differ only by rounding get one cache key."""
    return float(f"{value:.14g}") + 0.0


def unit_contract(contract: Contract) -> Contract:
    """The contract that stands for every strike and quantity of this shape."""
    unit = to_natural_units(contract.payoff)
    parts = (tuple(map(canonical, part)) for part in (unit.strikes, unit.intercepts, unit.slopes))
    return replace(contract, payoff=Payoff(*parts))


def rescaled(surface: Surface, spot_scale: float, value_scale: float) -> Surface:
    """The surface of a unit contract, as that of the contract with these natural scales."""
    contents = surface._contents
    scaled = rescale(contents.contract.payoff, spot_scale, value_scale)
    payoff = replace(scaled, strikes=tuple(map(_as_typed, scaled.strikes)))
    low, high = (_as_typed(spot * spot_scale) for spot in contents.spot_range)
    return Surface(
        replace(
            contents,
            contract=replace(contents.contract, payoff=payoff),
            spot_range=(max(low, 1e-100), min(high, 1e100)),
        )
    )


def solve_in_format_2(contract: Contract, *, method: Method, **arguments: Any) -> bytes:
    """For replicas of release 0.1, which read no later format, and no surface without tiles."""
    tabulated = "dual" if method == "closed_form" else method
    return encode(solve(contract, method=tabulated, **arguments)._contents, version=2)


def _as_typed(value: float) -> float:
    """Undo `canonical` for a short decimal: at expiry, a digital's strike must be exact."""
    short = float(f"{value:.10g}")
    return short if abs(short - value) < 1e-13 * value else value
