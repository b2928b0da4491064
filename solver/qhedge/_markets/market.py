"""One stock, and what it costs to fund a position in it."""

import math
import operator
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from .._core.errors import InvalidInputError, LimitError, check_choice, check_decimal, check_price
from .._core.inputs import built, number, sequence
from .._core.types import Array
from .term_structures import MAX_DIVIDENDS, Curve, Dividend, LocalTable, forwards

MAX_VOLATILITY = 5.0
MIN_RATE, MAX_RATE = -0.25, 1.0
RANGES = {
    "volatility": (1e-12, MAX_VOLATILITY),
    "drift": (-MAX_RATE, MAX_RATE),
    "lending_rate": (MIN_RATE, MAX_RATE),
    "borrowing_rate": (MIN_RATE, MAX_RATE),
    "dividend_yield": (-MAX_RATE, MAX_RATE),
    "short_fee": (0.0, MAX_RATE),
}
TABLES = {"volatility": "local_volatility", "drift": "local_drift"}
_ROUNDING = 1e-11  # of forwards, which are differences
Shape: TypeAlias = float | Curve | LocalTable


class Flat(NamedTuple):
    """A market that is six numbers."""

    volatility: float
    drift: float
    lending_rate: float
    borrowing_rate: float
    dividend_yield: float
    short_fee: float


@dataclass(frozen=True, slots=True, init=False, repr=False)
class Market:
    """Market data, as decimals per year, continuously compounded.

    `drift` is the real-world growth rate of the spot, between dividends. `lending_rate` is earned
    on positive cash and `borrowing_rate` is paid on negative cash; it defaults to the lending rate.
    `short_fee` is paid on the value of stock held short.

    Each of the six is given once: as a number, under its name in `curves`, or as `local_volatility`
    or `local_drift`. The number is None where a curve or a table stands for it.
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
        put = partial(object.__setattr__, self)
        put("curves", () if curves is None or curves == () else _curves(curves))
        put(
            "local_volatility",
            local_volatility and built("local_volatility", local_volatility, LocalTable),
        )
        put("local_drift", local_drift and built("local_drift", local_drift, LocalTable))
        put("dividends", () if dividends is None or dividends == () else _dividends(dividends))
        given = volatility, drift, lending_rate, borrowing_rate, dividend_yield, short_fee
        shaped = {} if self._is_six_numbers else self._checked_shapes()
        for (name, (low, high)), value in zip(RANGES.items(), given, strict=True):
            if name in shaped:
                if value is not None and (value or name in ("volatility", "drift", *_RATES)):
                    raise InvalidInputError(name, f"is given twice: also as {shaped[name]}")
                put(name, None)
            elif value is None and name in ("volatility", "drift", "lending_rate"):
                raise InvalidInputError(name, "is required, and must be a number or a curve")
            elif value is None:
                put(name, self.lending_rate if name == "borrowing_rate" else 0.0)
            else:
                if not low <= (value := number(name, value)) <= high:
                    _check(name, name, value)
                put(name, value + 0.0)
        self._check_spread()

    def __repr__(self) -> str:
        given = ((name, getattr(self, name)) for name in self.__slots__)
        return f"Market({', '.join(f'{k}={v!r}' for k, v in given if v is not None and v != ())})"

    @property
    def has_frictions(self) -> bool:
        """Whether borrowing ever costs more than lending, or a short position a fee."""
        if self._is_six_numbers:
            return self.borrowing_rate != self.lending_rate or bool(self.short_fee)
        lending, borrowing, fee = _on_common_times(self, (*_RATES, "short_fee"))[1]
        return bool((borrowing > lending + _ROUNDING).any() or (fee > _ROUNDING).any())

    @property
    def _is_six_numbers(self) -> bool:
        return not (self.curves or self.dividends or self.local_volatility or self.local_drift)

    def _checked_shapes(self) -> dict[str, str]:
        """For each number that a curve or a table stands for, the field of that."""
        shaped = {name: f"curves.{name}" for name, _ in self.curves}
        for name, curve in self.curves:
            _check_curve(name, curve)
        for name, field in TABLES.items():
            if table := getattr(self, field):
                if name in shaped:
                    raise InvalidInputError(field, f"is given twice: also as {shaped[name]}")
                shaped[name], values = field, np.array(table.values)
                for at in (values.argmin(), values.argmax()):
                    row, column = divmod(at, values.shape[1])
                    _check(name, f"{field}.values[{row}][{column}]", values[row, column])
        return shaped

    def _check_spread(self) -> None:
        lending, borrowing = self.lending_rate, self.borrowing_rate
        if lending is not None and borrowing is not None:
            if borrowing < lending:
                raise InvalidInputError(
                    "borrowing_rate",
                    f"must be at least lending_rate ({lending:g}), got {borrowing:g}",
                )
            return
        times, (lendings, borrowings) = _on_common_times(self, _RATES)
        for at in np.flatnonzero(borrowings < lendings - _ROUNDING)[:1]:
            name = _RATES[borrowing is None]
            nodes = dict(self.curves)[name].times
            raise InvalidInputError(
                f"curves.{name}.values[{min(bisect_left(nodes, times[at]), len(nodes) - 1)}]",
                f"makes the forward rates cross: up to the time {times[at]:g}, borrowing costs "
                f"{borrowings[at]:.6g} and lending earns {lendings[at]:.6g}",
            )


_RATES = "lending_rate", "borrowing_rate"


def shape_of(market: Market, name: str) -> Shape:
    """Whatever stands for one of the six numbers."""
    if (value := getattr(market, name)) is not None:
        return cast(float, value)
    shape = dict(market.curves).get(name) or getattr(market, TABLES.get(name, name))
    return shape or shape_of(market, "lending_rate")


def flat_until(market: Market, maturity: float) -> Flat | None:
    """The six numbers, if nothing changes before the maturity."""
    if market._is_six_numbers:
        return Flat._make(_NUMBERS(market))
    if any(0 < one.time <= maturity and (one.amount or one.fraction) for one in market.dividends):
        return None
    found = []
    for name in RANGES:
        if not isinstance(shape := shape_of(market, name), float):
            is_table, count = isinstance(shape, LocalTable), bisect_left(shape.times, maturity) + 1
            values = np.array(shape.values[:count]) if is_table else _forwards(name, shape)[:count]
            if np.ptp(values) > _ROUNDING:
                return None
            shape = float(f"{values.item(0):.12g}")
        found.append(shape + 0.0)
    flat = Flat._make(found)
    return flat._replace(borrowing_rate=max(flat.borrowing_rate, flat.lending_rate))


def rescale_market(market: Market, spot: Callable[[float], float]) -> Market:
    """With every spot and amount of money passed through this function."""
    if market._is_six_numbers:
        return market
    changes: dict[str, Any] = {
        field: replace(table, spots=_still_rising(map(spot, table.spots)))
        for field in TABLES.values()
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


_NUMBERS = operator.attrgetter(*RANGES)


def _forwards(name: str, curve: Any) -> Array:
    if name != "volatility":
        return forwards(curve)
    return np.sqrt(forwards(curve, is_volatility=True))


def _on_common_times(market: Market, names: Sequence[str]) -> tuple[Array, list[Array]]:
    """The forwards of rates, up to each time at which one of them changes."""
    shapes = [shape_of(market, name) for name in names]
    curves = [s if isinstance(s, Curve) else Curve([1.0], [cast(float, s)]) for s in shapes]
    times = np.unique(np.concatenate([curve.times for curve in curves]))
    return times, [forwards(c).take(np.searchsorted(c.times, times), mode="clip") for c in curves]


def _check(name: str, field: str, value: float) -> None:
    if name == "volatility" and not value > 0:
        raise InvalidInputError(field, f"must be positive, got {value:g}")
    check_decimal(field, value, *RANGES[name])


def _check_curve(name: str, curve: Curve) -> None:
    field, (low, high) = f"curves.{name}", RANGES[name]
    if curve.kind == "discount" and name not in _RATES:
        raise InvalidInputError(f"{field}.kind", 'can only be "discount" for the two rates')
    for index, value in enumerate(curve.values):
        if curve.kind == "discount":
            check_price(f"{field}.values[{index}]", value)
        elif not low <= value <= high:
            _check(name, f"{field}.values[{index}]", value)
    found = forwards(curve, is_volatility=name == "volatility")
    what, least, most = ("value", low - _ROUNDING, high + _ROUNDING)
    if name == "volatility":
        what, least, most = "variance", low**2, high**2 + _ROUNDING
    for at in np.flatnonzero((found < least) | (found > most))[:1]:
        falls = what == "variance" and found[at] < least
        rule = (
            "the total variance must rise"
            if falls
            else f"it must lie between {least:.3g} and {most:.3g}"
        )
        raise InvalidInputError(
            f"{field}.values[{at}]",
            f"makes the forward {what} {found[at]:.6g} up to the time {curve.times[at]:g}; {rule}",
        )


def _curves(given: Any) -> tuple[tuple[str, Curve], ...]:
    try:
        named = dict(given)
    except (TypeError, ValueError):
        raise InvalidInputError("curves", "must map names to curves") from None
    for name in named:
        check_choice("curves", name, tuple(RANGES))
    return tuple(
        (name, built(f"curves.{name}", named[name], Curve)) for name in RANGES if name in named
    )


def _dividends(given: object) -> tuple[Dividend, ...]:
    if len(listed := list(sequence("dividends", given))) > MAX_DIVIDENDS:
        raise LimitError("dividends", f"holds more than the limit of {MAX_DIVIDENDS} entries")
    found = tuple(built(f"dividends[{index}]", one, Dividend) for index, one in enumerate(listed))
    for index, (earlier, later) in enumerate(pairwise(found), start=1):
        if later.time < earlier.time:
            raise InvalidInputError(
                f"dividends[{index}].time",
                f"must not be before the one before ({earlier.time:g}), got {later.time:g}",
            )
    return found
