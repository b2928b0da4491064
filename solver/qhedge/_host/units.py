"""One surface serves every strike and quantity: that of the contract scaled to 1."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from .._api.surface import Surface
from .._core.checks import HIGHEST_PRICE, LOWEST_PRICE
from .._core.errors import InvalidInputError, LimitError
from .._instruments.contract import Contract
from .._instruments.payoff import Payoff, rescale
from .._instruments.payoff_scales import natural_scales, to_natural_units
from .._markets.market import TABLE_FIELDS, Market, is_six_numbers


def canonical(value: float) -> float:
    """Rounded, so that values that differ only by rounding get one cache key."""
    return float(f"{value:.14g}") + 0.0


def unit_contract(contract: Contract) -> Contract:
    """The contract that stands for every strike and quantity of this shape."""
    unit = to_natural_units(contract.payoff)
    parts = (tuple(map(canonical, part)) for part in (unit.strikes, unit.intercepts, unit.slopes))
    spot_scale, value_scale = natural_scales(contract.payoff)
    try:
        market = rescale_market(contract.market, lambda spot: canonical(spot / spot_scale))
    except InvalidInputError:
        raise LimitError(
            "market", "has a spot or a dividend that is over 1e100 times from the strikes"
        ) from None
    cap = contract.max_shortfall and canonical(contract.max_shortfall / value_scale)
    return Contract(Payoff(*parts), contract.maturity, market, cap)


def rescaled(surface: Surface, spot_scale: float, value_scale: float) -> Surface:
    """The surface of a unit contract, as that of the contract with these natural scales."""
    contents = surface._contents
    scaled = rescale(contents.contract.payoff, spot_scale, value_scale)
    payoff = replace(scaled, strikes=tuple(map(_as_typed, scaled.strikes)))
    market = rescale_market(contents.contract.market, lambda spot: _as_typed(spot * spot_scale))
    cap = contents.contract.max_shortfall and _as_typed(
        contents.contract.max_shortfall * value_scale
    )
    low, high = (_as_typed(spot * spot_scale) for spot in contents.spot_range)
    return Surface(
        replace(
            contents,
            contract=replace(contents.contract, payoff=payoff, market=market, max_shortfall=cap),
            spot_range=(max(low, LOWEST_PRICE), min(high, HIGHEST_PRICE)),
        )
    )


def _as_typed(value: float) -> float:
    """Undo `canonical` for a short decimal: at expiry, a digital's strike must be exact."""
    short = float(f"{value:.10g}")
    return short if abs(short - value) < 1e-13 * value else value


def rescale_market(market: Market, spot: Callable[[float], float]) -> Market:
    """With every spot and amount of money passed through this function."""
    if is_six_numbers(market):
        return market
    changes: dict[str, Any] = {
        field: replace(table, spots=_still_rising(map(spot, table.spots)))
        for field in TABLE_FIELDS.values()
        if (table := getattr(market, field))
    }
    paid = [
        replace(one, amount=spot(one.amount)) if one.amount else one for one in market.dividends
    ]
    return replace(market, dividends=tuple(paid), **changes)


def _still_rising(spots: Iterable[float]) -> list[float]:
    """Scaling can round two spots to one, such as 110 and 100 * 1.1."""
    rising: list[float] = []
    for spot in spots:
        least = math.nextafter(rising[-1], math.inf) if rising else spot
        rising.append(max(spot, least))
    return rising
