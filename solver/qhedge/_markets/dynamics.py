"""A market's coefficients, at any time and log spot."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.types import Array
from .market import RANGES, Market, Shape, shape_of
from .term_structures import Dividend, LocalTable, forwards

SAME_TIME = 1e-12  # of the maturity: a dividend this close to it is paid at expiry


class Coefficients(NamedTuple):
    """With a row for each interval between stops, and a column for each log spot or just one."""

    volatility: Array
    drift: Array
    lending_rate: Array
    borrowing_rate: Array
    dividend_yield: Array
    short_fee: Array

    def row(self, interval: int) -> "Coefficients":
        return Coefficients._make(part[interval] for part in self)

    @property
    def log_drift(self) -> Array:
        return self.drift - self.volatility**2 / 2


class Dynamics:
    """Up to a maturity. Log spots are relative to `scale`.

    `shift` is added to the volatility, the time now, both rates, borrowing and the drift.
    """

    def __init__(
        self,
        market: Market,
        maturity: float,
        scale: float = 1.0,
        shift: Sequence[float] = (0.0,) * 5,
    ) -> None:
        self.maturity, self._scale, self._market = maturity, scale, market
        self._shapes = {name: shape_of(market, name) for name in RANGES}
        volatility, self.start, rates, borrowing, drift = shift
        self._shifts = volatility, drift, rates, rates + borrowing, 0.0, 0.0
        self.dividends: dict[float, list[Dividend]] = {}
        for one in market.dividends:
            time = maturity if math.isclose(one.time, maturity, rel_tol=SAME_TIME) else one.time
            if 0 < time <= maturity:
                self.dividends.setdefault(time, []).append(one)
        nodes = (t for s in self._shapes.values() if not isinstance(s, float) for t in s.times)
        last = maturity * (1 - SAME_TIME)
        self.stops = np.array(
            sorted({0.0, maturity, *self.dividends, *(t for t in nodes if t < last)})
        )
        """Now, the maturity, and the times at which a coefficient jumps or a dividend is paid."""

    def shifted(self, shift: Sequence[float]) -> "Dynamics":
        return Dynamics(self._market, self.maturity, self._scale, shift)

    @property
    def nodes(self) -> Array:
        """The log spots at which a table bends."""
        spots = [s.spots for s in self._shapes.values() if isinstance(s, LocalTable)]
        return np.asarray(np.log(np.unique(np.concatenate([[], *spots])) / self._scale))

    def at(self, x: Array, intervals: Any = slice(None)) -> Coefficients:
        middles = np.atleast_1d(((self.stops[1:] + self.stops[:-1]) / 2)[intervals])
        pairs = zip(self._shapes.items(), self._shifts, strict=True)
        return Coefficients._make(self._sample(*named, shift, middles, x) for named, shift in pairs)

    def interval(self, time: Any) -> Any:
        """The one that holds a time which is no stop."""
        return np.clip(np.searchsorted(self.stops, time) - 1, 0, len(self.stops) - 2)

    def integral(self, values: Array, start: float = 0.0) -> Array:
        """Over time, from `start` to the maturity."""
        return np.asarray(np.diff(np.maximum(self.stops, start)) @ values)

    def deviation(self, x: Array, start: float = 0.0) -> Array:
        """That of the final log spot, if the spot stayed at x."""
        variance = self.integral(np.square(self.at(x).volatility), start)
        return np.asarray(np.broadcast_to(np.sqrt(variance), x.shape))

    def after_dividends(self, time: float, x: Array) -> Array:
        spots: Array = self._scale * np.exp(x)
        for dividend in self.dividends.get(time, ()):
            spots = dividend.after(spots)
        return np.asarray(np.log(spots / self._scale))

    def before_dividends(self, time: float, x: Array) -> Array:
        """The inverse of `after_dividends`."""
        spots: Array = self._scale * np.exp(x)
        for one in reversed(self.dividends.get(time, ())):
            spots = (spots + np.minimum(one.amount or 0.0, spots)) / (1 - (one.fraction or 0.0))
        return np.asarray(np.log(spots / self._scale))

    def _sample(self, name: str, shape: Shape, shift: float, times: Array, x: Array) -> Array:
        if isinstance(shape, float):
            return np.full((len(times), 1), shape + shift)
        rows = np.minimum(np.searchsorted(shape.times, times), len(shape.times) - 1)
        if isinstance(shape, LocalTable):
            nodes, (used, which) = (
                np.log(np.divide(shape.spots, self._scale)),
                np.unique(rows, return_inverse=True),
            )
            return np.array([np.interp(x, nodes, shape.values[row]) + shift for row in used])[which]
        values = forwards(shape, is_volatility=name == "volatility", shift=shift)[rows, None]
        return np.sqrt(np.maximum(values, 1e-24)) if name == "volatility" else values
