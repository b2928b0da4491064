"""One surface serves every strike and quantity: that of the contract scaled to 1."""

from dataclasses import replace

from .._contract import Contract
from .._payoff import Payoff, rescale, to_natural_units
from .._result import Surface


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


def _as_typed(value: float) -> float:
    """Undo `canonical` for a short decimal: at expiry, a digital's strike must be exact."""
    short = float(f"{value:.10g}")
    return short if abs(short - value) < 1e-13 * value else value
