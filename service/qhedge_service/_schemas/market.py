"""The market: six numbers, and the curves, tables and dividends that may stand for them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from operator import attrgetter
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PrivateAttr

import qhedge
from qhedge import InvalidInputError, QHedgeError
from qhedge._api.internal import LIMITS

from .._problems import inside
from .fields import AnyCase, Moment, Number, Numbers, RequestSchema, UpperCase, at_most

_NAMES = "volatility", "drift", "lending_rate", "borrowing_rate", "dividend_yield", "short_fee"
_NUMBERS = attrgetter(*_NAMES)
_MANY_NUMBERS = 2000
_NUMBERS_PER_DIVIDEND = 20  # each is an object of its own, and takes as long as so many
_Nodes = Annotated[Numbers, at_most(LIMITS["curve_nodes"])]
_Spots = Annotated[Numbers, at_most(LIMITS["table_spots"])]
# Programs send dataclasses.asdict of the library's Market, in which no curves are an empty list.
_EMPTY_IS_NONE = BeforeValidator(lambda given: None if given == [] else given)


class Dated(RequestSchema):
    """A request in which dates may stand for years."""

    valuation_date: Moment | None = None
    """Now, as an ISO date or as a date-time with an offset. Time is never rounded to days."""
    day_count: Annotated[Literal["ACT/365F", "ACT/360"], UpperCase] = "ACT/365F"
    """How dates become years."""

    def years_until(self, field: str, date: str) -> float:
        if self.valuation_date is None:
            raise InvalidInputError(field, "needs a valuation_date in the request")
        try:
            return qhedge.years_between(self.valuation_date, date, self.day_count)
        except InvalidInputError as error:
            raise InvalidInputError(field, error.message) from None

    def check_valuation_date(self) -> None:
        if (now := self.valuation_date) is not None:
            qhedge.years_between(now, now)


class Expiring(Dated):
    maturity: Number | None = None
    """Years to expiry, 0 to 100. Give this, or valuation_date and expiry_date."""
    expiry_date: Moment | None = None
    """Expiry, in the same form as valuation_date."""

    def years(self, *, has_other_dates: bool = False) -> float:
        start = self.valuation_date
        end = self.expiry_date
        self.check_valuation_date()
        if end is None and (start is None or has_other_dates):
            if self.maturity is None:
                raise InvalidInputError(
                    "maturity", "is required, or valuation_date and expiry_date"
                )
            return self.maturity
        if self.maturity is not None:
            raise InvalidInputError(
                "maturity", "cannot be given beside dates; use one or the other"
            )
        if start is None or end is None:
            missing = "valuation_date" if start is None else "expiry_date"
            raise InvalidInputError(missing, "is required when the other date is given")
        return qhedge.years_between(start, end, self.day_count)


class _Timed(RequestSchema):
    times: _Nodes | None = None
    """Rising, in years from now. A value at 0 is not used. Give these or dates."""
    dates: Annotated[list[Moment], at_most(LIMITS["curve_nodes"])] | None = None
    """The same as dates, in the form of the request's valuation_date."""

    @contextmanager
    def _times(self, now: Dated) -> Iterator[list[float]]:
        if (self.times is None) == (self.dates is None):
            raise InvalidInputError("times", "or else dates must be given, and not both")
        dates = enumerate(self.dates or ())
        with _renaming("times", "times" if self.times else "dates"):
            yield self.times or [now.years_until(f"dates[{k}]", date) for k, date in dates]


class Curve(_Timed):
    """Values in time. Forwards are flat between its times, and the last goes on."""

    values: _Nodes
    """One for each time."""
    kind: Annotated[Literal["zero", "forward", "discount"], AnyCase] = "zero"
    """zero: a zero rate or an implied volatility, from now to that time. forward: the value from
    the time before to this one. discount: a discount factor, for the two rates."""

    def build(self, now: Dated) -> qhedge.Curve:
        with self._times(now) as times:
            return qhedge.Curve(times, self.values, self.kind)


class LocalTable(_Timed):
    """A row holds up to its time, and the last goes on. It is linear in the log spot, and flat
    beyond its ends."""

    spots: _Spots
    """Rising, in the spot's currency."""
    values: Annotated[list[_Spots], at_most(LIMITS["table_times"])]
    """A row for each time, and in it a decimal for each spot."""

    def build(self, now: Dated) -> qhedge.LocalTable:
        with self._times(now) as times:
            return qhedge.LocalTable(times, self.spots, self.values)


class Dividend(RequestSchema):
    """A drop of the spot, which a long position receives. One on the valuation date has been paid,
    and one at expiry is paid before the payoff is."""

    time: Number | None = None
    """In years from now. Give this or a date."""
    date: Moment | None = None
    """The ex-dividend date, in the form of the request's valuation_date."""
    amount: Number | None = None
    """In the spot's currency; the spot drops by at most half. Give this or a fraction."""
    fraction: Number | None = None
    """Of the spot, as a decimal."""

    def build(self, now: Dated) -> qhedge.Dividend:
        if (self.time is None) == (self.date is None):
            raise InvalidInputError("time", "or else date must be given, and not both")
        time = now.years_until("date", self.date or "") if self.time is None else self.time
        return qhedge.Dividend(time, self.amount, self.fraction)


class RateCurves(RequestSchema):
    """Each stands for the market's number of its name."""

    lending_rate: Curve | None = None
    """Earned on positive cash."""
    borrowing_rate: Curve | None = None
    """Paid on negative cash. At least the lending rate on every forward."""
    dividend_yield: Curve | None = None
    """Earned on stock held."""
    short_fee: Curve | None = None
    """Paid on stock held short."""

    def build(self, now: Dated) -> dict[str, qhedge.Curve]:
        return {name: _under(name, curve.build, now) for name, curve in self if curve}


class Curves(RateCurves):
    """Each stands for the market's number of its name."""

    volatility: Curve | None = None
    """The total variance must rise."""
    drift: Curve | None = None
    """The real-world growth rate of the spot, between dividends."""


class Rates(RequestSchema):
    """A market without a volatility or a drift. Decimals per year: 0.05 is 5%."""

    lending_rate: Number | None = None
    """Earned on positive cash, per year: -0.25 to 1. Required, unless it is a curve."""
    borrowing_rate: Number | None = None
    """Paid on negative cash, per year. At least the lending rate, which is its default."""
    dividend_yield: Number = 0.0
    """Earned on the value of stock held, per year: -1 to 1."""
    short_fee: Number = 0.0
    """Paid on the value of stock held short, per year: 0 to 1."""
    curves: RateCurves | None = None
    """For numbers that change with time. Each is given once: as a number, a curve or a table."""
    dividends: Annotated[list[Dividend], at_most(LIMITS["dividends"])] | None = None
    """In any order."""

    @property
    def has_dates(self) -> bool:
        curves = vars(self.curves).values() if self.curves else ()
        parts = *vars(self).values(), *curves, *(self.dividends or ())
        return any(getattr(part, "dates", None) or getattr(part, "date", None) for part in parts)

    def arguments(self, now: Dated) -> dict[str, Any]:
        """Those of the library's Market."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        for name, value in given.items():
            if type(value) is list:
                given[name] = [
                    _under(f"{name}[{k}]", one.build, now) for k, one in enumerate(value)
                ]
            elif type(value) is not float:
                given[name] = _under(name, value.build, now)
        return given

    def own_arguments(self, now: Dated) -> dict[str, Any]:
        """The same without the defaults. To a calibration, a yield of 0 differs from none."""
        arguments = self.arguments(now)
        return {name: value for name, value in arguments.items() if name in self.model_fields_set}


class Market(Rates):
    """Decimals per year, continuously compounded: 0.05 is 5%."""

    volatility: Number | None = None
    """Of the spot, as a decimal per square root of a year: above 0, at most 5. Required, unless it
    is a curve or a table."""
    drift: Number | None = None
    """The real-world growth rate of the spot, between dividends, per year: -1 to 1. Required,
    unless it is a curve or a table."""
    curves: Annotated[Curves | None, _EMPTY_IS_NONE] = None
    """For numbers that change with time. Each is given once: as a number, a curve or a table."""
    local_volatility: LocalTable | None = None
    """The volatility by time and spot. POST /v1/calibrate makes one from implied volatilities."""
    local_drift: LocalTable | None = None
    """The drift by time and spot."""

    @property
    def is_flat(self) -> bool:
        return not (self.curves or self.dividends or self.local_volatility or self.local_drift)

    @property
    def is_large(self) -> bool:
        """Whether building, hashing and scaling it would keep the event loop for milliseconds."""
        if self.is_flat:
            return False
        tables = [table for table in (self.local_volatility, self.local_drift) if table]
        curves = [curve for _, curve in self.curves or () if curve]
        numbers = sum(len(row) for table in tables for row in table.values)
        numbers += sum(len(curve.values) for curve in curves)
        return numbers + _NUMBERS_PER_DIVIDEND * len(self.dividends or ()) > _MANY_NUMBERS

    def build(self, now: Dated) -> qhedge.Market:
        if self.is_flat:
            return _flat_market(*_NUMBERS(self))
        with inside("market"):
            return qhedge.Market(**self.arguments(now))


class SharedMarket(Market):
    """One that many requests hold. It keeps what it last built, so that they share that too."""

    _built: dict[object, qhedge.Market | QHedgeError] = PrivateAttr(default_factory=dict)
    _has_dates: bool = False

    @classmethod
    def of(cls, market: Market) -> Market:
        if market.is_flat:
            return market
        shared = cls.model_construct(**dict(market))
        shared._has_dates = market.has_dates
        return shared

    @property
    def has_dates(self) -> bool:
        return self._has_dates

    def build(self, now: Dated) -> qhedge.Market:
        key = (now.valuation_date, now.day_count) if self._has_dates else None
        if key not in self._built:
            self._built.clear()  # a table for each of a batch's dates would fill the memory
            try:
                self._built[key] = super().build(now)
            except QHedgeError as error:
                self._built[key] = error
        if isinstance(built := self._built[key], QHedgeError):
            raise type(built)(built.field, built.message)
        return built


def market_has_dates(market: object) -> bool:
    """Whether a curve, a table or a dividend gives its times as dates. It may be unchecked."""
    if not isinstance(market, dict):
        return isinstance(market, Market) and market.has_dates
    curves = market["curves"] if isinstance(market.get("curves"), dict) else {}
    dividends = market["dividends"] if isinstance(market.get("dividends"), list) else []
    parts = *market.values(), *curves.values(), *dividends
    return any(isinstance(part, dict) and (part.get("date") or part.get("dates")) for part in parts)


@lru_cache(maxsize=4096)
def _flat_market(*numbers: Any) -> qhedge.Market:
    with inside("market"):
        return qhedge.Market(**dict(zip(_NAMES, numbers, strict=True)))


def _under(field: str, build: Callable[[Dated], Any], now: Dated) -> Any:
    with inside(field):
        return build(now)


@contextmanager
def _renaming(old: str, new: str) -> Iterator[None]:
    try:
        yield
    except QHedgeError as error:
        raise type(error)((error.field or "").replace(old, new), error.message) from None
