"""One stock, and what it costs to fund a position in it."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np

from .._core.checks import check_choice
from .._core.errors import InvalidInputError
from .._core.inputs import built, number, set_fields
from .._core.memo import HasMemo
from .._core.types import Array
from .dividends import Dividend, checked_dividends
from .ranges import (
    FORWARD_ROUNDING,
    RANGES,
    RATES,
    check_curve,
    check_discount_factors,
    check_market_number,
    check_table,
)
from .term_structures import Curve, LocalTable, cut_after, forward_rates

TABLE_FIELDS = {"volatility": "local_volatility", "drift": "local_drift"}
"""The numbers for which a table can stand, each with the field of that table."""
_REQUIRED = "volatility", "drift", "lending_rate"
_ZERO_BY_DEFAULT = "dividend_yield", "short_fee"
MarketInput: TypeAlias = float | Curve | LocalTable


@dataclass(frozen=True, slots=True, init=False, repr=False)
class Market(HasMemo):
    """Market data, as decimals per year, continuously compounded.

    Each of the first six is given once: as a number, under its name in `curves`, or as a table. Its
    attribute is None where a curve or a table stands for it. Of a curve or a table only the first
    period is checked here. A Contract checks the rest, up to its expiry.

    Attributes:
        volatility: of the spot, per square root of a year.
        drift: the real-world growth rate of the spot, between dividends.
        lending_rate: earned on positive cash.
        borrowing_rate: paid on negative cash. At least the lending rate, which is its default.
        dividend_yield: earned on the value of stock held, and owed on stock held short.
        short_fee: paid on the value of stock held short.
        curves: a Curve for any of those six names.
        local_volatility: a table in place of the volatility.
        local_drift: a table in place of the drift.
        dividends: those paid on a date, in any order.

    Raises:
        InvalidInputError: if a number is missing, given twice or out of range, or if borrowing
            ever costs less than lending earns.
        LimitError: beyond 500 dividends.
    """

    # Any stands for None here, so that programs which use only flat markets need no checks.
    volatility: float | Any
    drift: float | Any
    lending_rate: float | Any
    borrowing_rate: float | Any
    dividend_yield: float | Any
    short_fee: float | Any
    curves: tuple[tuple[str, Curve], ...]
    local_volatility: LocalTable | None
    local_drift: LocalTable | None
    dividends: tuple[Dividend, ...]

    def __init__(
        self,
        *,
        volatility: float | None = None,
        drift: float | None = None,
        lending_rate: float | None = None,
        borrowing_rate: float | None = None,
        dividend_yield: float | None = 0.0,
        short_fee: float | None = 0.0,
        curves: Mapping[str, Curve] | Iterable[tuple[str, Curve]] = (),
        local_volatility: LocalTable | None = None,
        local_drift: LocalTable | None = None,
        dividends: Iterable[Dividend] = (),
    ) -> None:
        set_fields(
            self,
            curves=() if curves is None or curves == () else _named_curves(curves),
            local_volatility=_optional_table("local_volatility", local_volatility),
            local_drift=_optional_table("local_drift", local_drift),
            dividends=() if dividends is None or dividends == () else checked_dividends(dividends),
        )
        stand_ins = {} if is_six_numbers(self) else self._checked_stand_ins()
        given = volatility, drift, lending_rate, borrowing_rate, dividend_yield, short_fee
        for name, value in zip(RANGES, given, strict=True):
            object.__setattr__(self, name, self._checked_number(name, value, stand_ins.get(name)))
        self._check_spread()

    def __repr__(self) -> str:
        values = {name: getattr(self, name) for name in self.__slots__}
        given = (f"{name}={value!r}" for name, value in values.items() if value not in (None, ()))
        return f"Market({', '.join(given)})"

    @property
    def has_frictions(self) -> bool:
        """Whether borrowing ever costs more than lending, or a short position a fee."""
        if is_six_numbers(self):
            return self.borrowing_rate != self.lending_rate or bool(self.short_fee)
        _, (lending, borrowing, fee) = _forwards_on_common_times(self, (*RATES, "short_fee"))
        has_spread = (borrowing > lending + FORWARD_ROUNDING).any()
        return bool(has_spread or (fee > FORWARD_ROUNDING).any())

    def _checked_stand_ins(self) -> dict[str, str]:
        """Checks their first periods. Returns the field of each, by the number it stands for."""
        stand_ins = {}
        for name, curve in self.curves:
            check_discount_factors(name, curve)
            check_curve(name, cut_after(curve, 0.0))
            stand_ins[name] = f"curves.{name}"
        for name, field in TABLE_FIELDS.items():
            if table := getattr(self, field):
                if name in stand_ins:
                    raise InvalidInputError(field, f"is given twice: also as {stand_ins[name]}")
                check_table(name, cut_after(table, 0.0), field)
                stand_ins[name] = field
        return stand_ins

    def _checked_number(self, name: str, given: object, stand_in: str | None) -> Any:
        """The attribute `name`: the number given, its default, or None if it has a stand-in."""
        if stand_in:
            is_default = given is None or (name in _ZERO_BY_DEFAULT and not given)
            if not is_default:
                raise InvalidInputError(name, f"is given twice: also as {stand_in}")
            return None
        if given is None:
            if name in _REQUIRED:
                raise InvalidInputError(name, "is required, and must be a number or a curve")
            return 0.0 if name in _ZERO_BY_DEFAULT else self.lending_rate
        value = number(name, given)
        check_market_number(name, value)
        return value + 0.0  # turns -0.0 into 0.0, so that equal markets print and hash alike

    def _check_spread(self) -> None:
        """Borrowing below the lending rate would be an arbitrage."""
        if self.lending_rate is None or self.borrowing_rate is None:
            check_forward_spread(self, until=0.0)
        elif self.borrowing_rate < self.lending_rate:
            raise InvalidInputError(
                "borrowing_rate",
                f"must be at least lending_rate ({self.lending_rate:g}), "
                f"got {self.borrowing_rate:g}",
            )


def check_forward_spread(market: Market, until: float) -> None:
    """The rates must not cross in the first period, nor in any other that starts before `until`."""
    times, (lending, borrowing) = _forwards_on_common_times(market, RATES)
    is_crossed = (borrowing < lending - FORWARD_ROUNDING)[: bisect_left(times, until) + 1]
    if not is_crossed.any():
        return
    first = is_crossed.argmax()
    blamed = "borrowing_rate" if "borrowing_rate" in dict(market.curves) else "lending_rate"
    curve_times = dict(market.curves)[blamed].times
    node = min(bisect_left(curve_times, times[first]), len(curve_times) - 1)
    raise InvalidInputError(
        f"curves.{blamed}.values[{node}]",
        f"makes the forward rates cross: up to the time {times[first]:g}, borrowing costs "
        f"{borrowing[first]:.6g} and lending earns {lending[first]:.6g}",
    )


def is_six_numbers(market: Market) -> bool:
    """Whether it was given no curve, no table and no dividend on a date."""
    return not (market.curves or market.dividends or market.local_volatility or market.local_drift)


def market_input(market: Market, name: str) -> MarketInput:
    """The number, the curve or the table that the market has for one of the six names."""
    if (value := getattr(market, name)) is not None:
        return cast(float, value)
    if curve := dict(market.curves).get(name):
        return curve
    if name in TABLE_FIELDS:
        return cast(LocalTable, getattr(market, TABLE_FIELDS[name]))
    return market_input(market, "lending_rate")  # a borrowing rate that was left to its default


def _forwards_on_common_times(market: Market, names: Sequence[str]) -> tuple[Array, list[Array]]:
    """Every time at which one of these rates changes, and each rate's forward up to each."""
    inputs = [market_input(market, name) for name in names]
    curves = [one if isinstance(one, Curve) else Curve([1.0], [cast(float, one)]) for one in inputs]
    times = np.setdiff1d(np.concatenate([curve.times for curve in curves]), 0.0)
    forwards = [
        forward_rates(curve).take(np.searchsorted(curve.times, times), mode="clip")
        for curve in curves
    ]
    return times, forwards


def _optional_table(field: str, given: object) -> LocalTable | None:
    return built(field, given, LocalTable) if given else None


def _named_curves(given: Any) -> tuple[tuple[str, Curve], ...]:
    """Pairs in a fixed order, so that a market can be hashed and compared."""
    try:
        named = dict(given)
    except (TypeError, ValueError):
        raise InvalidInputError("curves", "must map names to curves") from None
    for name in named:
        check_choice("curves", name, tuple(RANGES))
    return tuple(
        (name, built(f"curves.{name}", named[name], Curve)) for name in RANGES if name in named
    )
