"""One surface serves every strike, quantity and cohort: one life's, for a contract scaled to 1."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from qhedge import Cohort, Contract, InvalidInputError, LimitError, Market, Payoff, Surface
from qhedge._api.internal import in_other_units, natural_scales

_KEY_DIGITS = 14  # values that differ only in later ones get one cache key
_TYPED_DIGITS = 10  # of a number that somebody has typed
_KEY_ROUNDING = 1e-13  # the most that rounding to _KEY_DIGITS changes a number by, relatively


class Reading(NamedTuple):
    """What turns a unit contract back into the one that was asked for."""

    scales: tuple[float, float] = (1.0, 1.0)  # the natural ones of its spot and of its money
    cohort: Cohort | None = None


def canonical(value: float) -> float:
    """Rounded, so that values that differ only by rounding get one cache key."""
    return float(f"{value:.{_KEY_DIGITS}g}") + 0.0


def unit_contract(contract: Contract) -> Contract:
    """The contract that stands for every strike and quantity of this shape."""
    scales = natural_scales(contract.payoff)
    per_spot = 1 / scales.spot
    per_value = 1 / scales.value
    strikes, intercepts, slopes = _lines(contract.payoff)
    payoff = Payoff(
        strikes=tuple(canonical(strike * per_spot) for strike in strikes),
        intercepts=tuple(canonical(intercept * per_value) for intercept in intercepts),
        slopes=tuple(canonical(slope * per_value / per_spot) for slope in slopes),
    )
    try:
        market = _rescaled_market(contract.market, lambda spot: canonical(spot / scales.spot))
    except InvalidInputError:
        raise LimitError(
            "market", "has a spot or a dividend that is over 1e100 times from the strikes"
        ) from None
    cap = contract.max_shortfall and canonical(contract.max_shortfall / scales.value)
    return replace(contract, payoff=payoff, market=market, max_shortfall=cap)


def rescaled(surface: Surface, reading: Reading) -> Surface:
    """The surface of a unit contract, as that of the contract which this reading stands for."""
    spot_scale, value_scale = reading.scales
    if surface.method == "discrete":  # which is solved in the contract's own units
        if reading != Reading():
            raise InvalidInputError(None, "a policy has no other scales, and no cohort")
        return surface

    def scaled_spot(spot: float) -> float:
        return _as_typed(spot * spot_scale)

    unit = surface.contract
    strikes, intercepts, slopes = _lines(unit.payoff)
    payoff = Payoff(
        strikes=tuple(map(scaled_spot, strikes)),
        intercepts=tuple(intercept * value_scale for intercept in intercepts),
        slopes=tuple(slope * value_scale / spot_scale for slope in slopes),
    )
    contract = replace(
        unit,
        payoff=payoff,
        market=_rescaled_market(unit.market, scaled_spot),
        max_shortfall=unit.max_shortfall and _as_typed(unit.max_shortfall * value_scale),
        cohort=reading.cohort,
    )
    low, high = surface.spot_range
    return in_other_units(surface, contract, (scaled_spot(low), scaled_spot(high)))


def _lines(payoff: Payoff) -> tuple[tuple[float, ...], ...]:
    return payoff.strikes, payoff.intercepts, payoff.slopes


def _as_typed(value: float) -> float:
    """Undo `canonical` for a short decimal: at expiry, a digital's strike must be exact."""
    short = float(f"{value:.{_TYPED_DIGITS}g}")
    return short if abs(short - value) < _KEY_ROUNDING * value else value


def _rescaled_market(market: Market, scaled: Callable[[float], float]) -> Market:
    """With each table's spots, and each dividend's amount, passed through this function."""
    changes: dict[str, Any] = {
        field: replace(table, spots=_still_rising(map(scaled, table.spots)))
        for field in ("local_volatility", "local_drift")
        if (table := getattr(market, field))
    }
    if market.dividends:
        changes["dividends"] = [
            replace(one, amount=scaled(one.amount)) if one.amount else one
            for one in market.dividends
        ]
    return replace(market, **changes) if changes else market


def _still_rising(spots: Iterable[float]) -> list[float]:
    """Scaling can round two spots to one, such as 110 and 100 * 1.1."""
    rising: list[float] = []
    for spot in spots:
        least = math.nextafter(rising[-1], math.inf) if rising else spot
        rising.append(max(spot, least))
    return rising
