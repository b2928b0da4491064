"""A market's coefficients, at any time and log spot.

Between dividends, the log spot x follows  dx = log_drift(t, x) dt + volatility(t, x) dW.  In time
the coefficients are step functions.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._core.types import Array, Indices
from .coefficients import NO_SHIFT, Coefficients, Shift, coefficient_row
from .dividends import Dividend, spots_before
from .market import Market, market_input
from .ranges import MIN_VOLATILITY, RANGES
from .term_structures import LocalTable, forward_rates, forward_variances

SAME_TIME = 1e-12
"""Of the maturity: times this close differ by rounding. Such a dividend is paid at expiry."""
ANY_SPOT = np.zeros(1)
"""Log spots at which to ask for a coefficient that does not depend on the spot."""


class Dynamics:
    """A market up to a maturity. A log spot here is log(spot / scale).

    Attributes:
        start: the time now. It is 0 unless `shift` lets time pass.
        dividends: those up to the maturity, by their time.
        breakpoints: 0, the maturity, and the times at which a coefficient jumps or a dividend is
            paid. The spans between them are the "periods".
    """

    def __init__(
        self, market: Market, maturity: float, scale: float = 1.0, shift: Shift = NO_SHIFT
    ) -> None:
        self.maturity = maturity
        self.start: float = shift.time
        self._market = market
        self._scale = scale
        self._inputs = {name: market_input(market, name) for name in RANGES}
        self._shifts = Coefficients(**dict.fromkeys(RANGES, 0.0)).shifted(shift)
        self.dividends = _dividends_by_time(market, maturity)

        varying = [given for given in self._inputs.values() if not isinstance(given, float)]
        last = maturity * (1 - SAME_TIME)
        jumps = (time for given in varying for time in given.times if time < last)
        self.breakpoints = np.array(sorted({0.0, maturity, *self.dividends, *jumps}))

    def shifted(self, shift: Shift) -> "Dynamics":
        return Dynamics(self._market, self.maturity, self._scale, shift)

    @property
    def period_lengths(self) -> Array:
        return np.asarray(self.breakpoints[1:] - self.breakpoints[:-1])

    @property
    def has_table(self) -> bool:
        return any(isinstance(given, LocalTable) for given in self._inputs.values())

    @property
    def table_log_spots(self) -> Array:
        """The log spots at which a table has a node, and so a kink. Empty without a table."""
        spots = [given.spots for given in self._inputs.values() if isinstance(given, LocalTable)]
        return np.asarray(np.log(np.unique(np.concatenate([[], *spots])) / self._scale))

    def at(self, x: Array) -> Coefficients[Array]:
        """With the axes (period, log spot). What does not depend on the spot has one column."""
        return self._sample(slice(None), x)

    def in_period(self, period: int, x: Array) -> Coefficients[Array]:
        """One row of `at`, without the work of the others."""
        return coefficient_row(self._sample(slice(period, period + 1), x), 0)

    def period_of(self, time: Any) -> Any:
        """The index of the period that holds a time which is no breakpoint; also for an array."""
        last_period = len(self.breakpoints) - 2
        return np.clip(np.searchsorted(self.breakpoints, time) - 1, 0, last_period)

    def period_after(self, time: float) -> int:
        """The index of the period that goes on from this time. Before 0 it is the first."""
        return max(int(self.breakpoints.searchsorted(time, "right")) - 1, 0)

    def remaining(self, by_period: Array, time: float) -> float:
        """The integral of one value for each period, from a time that may lie before 0."""
        before_zero = -by_period[0] * min(time, 0.0)
        return float(self.integral(by_period, time) + before_zero)

    def integral(self, values: Array, start: float = 0.0) -> Array:
        """From `start` to the maturity, of values that have a row for each period."""
        ends = np.maximum(self.breakpoints, start)
        return np.asarray((ends[1:] - ends[:-1]) @ values)

    def clock(self, log_spot: float) -> Array:
        """At each breakpoint, from 0 to 1. Half of it counts the variance at this log spot.

        The other half is the calendar's, so that a calm period still gets steps for its drift.
        """
        variances = self.period_lengths * self.at(np.array([log_spot])).volatility[:, 0] ** 2
        clock = np.cumsum([0, *variances]) / variances.sum() + self.breakpoints / self.maturity
        return np.asarray(clock / clock[-1])

    def deviation(self, x: Array, start: float = 0.0) -> Array:
        """The standard deviation of the final log spot, if the volatility stayed that at x."""
        variance = self.integral(np.square(self.at(x).volatility), start)
        return np.asarray(np.broadcast_to(np.sqrt(variance), x.shape))

    def after_dividends(self, time: float, x: Array) -> Array:
        """The log spots just after the dividends of this time, from those just before."""
        spots: Array = self._scale * np.exp(x)
        for dividend in self.dividends.get(time, ()):
            spots = dividend.after(spots)
        return np.asarray(np.log(spots / self._scale))

    def before_dividends(self, time: float, x: Array) -> Array:
        """The inverse of `after_dividends`."""
        spots: Array = self._scale * np.exp(x)
        for dividend in reversed(self.dividends.get(time, ())):
            spots = spots_before(dividend, spots)
        return np.asarray(np.log(spots / self._scale))

    def _sample(self, periods: slice, x: Array) -> Coefficients[Array]:
        return Coefficients._make(
            one[periods] if isinstance(one, np.ndarray) else one.at(periods, x)
            for one in self._by_period
        )

    @cached_property
    def _by_period(self) -> "list[Array | _Rows]":
        middles = (self.breakpoints[1:] + self.breakpoints[:-1]) / 2
        pairs = zip(RANGES, self._shifts, strict=True)
        return [self._one_by_period(name, shift, middles) for name, shift in pairs]

    def _one_by_period(self, name: str, shift: float, times: Array) -> "Array | _Rows":
        """The coefficient `name` plus its shift, with a row for each time."""
        given = self._inputs[name]
        if isinstance(given, float):
            return _read_only(np.full((len(times), 1), given + shift))
        rows = np.minimum(np.searchsorted(given.times, times), len(given.times) - 1)
        if isinstance(given, LocalTable):
            log_spots = np.log(np.divide(given.spots, self._scale))
            return _Rows(
                log_spots, values=np.array(given.values[: rows[-1] + 1]) + shift, rows=rows
            )
        if name == "volatility":
            variances = forward_variances(given, shift)[rows, None]
            return _read_only(np.sqrt(np.maximum(variances, MIN_VOLATILITY**2)))
        return _read_only(forward_rates(given, shift)[rows, None])


class _Rows(NamedTuple):
    """A table, and which of its rows holds in each period."""

    log_spots: Array
    values: Array
    rows: Indices

    def at(self, periods: slice, x: Array) -> Array:
        rows = self.rows[periods]
        needed = range(rows[0], rows[-1] + 1)
        sampled = np.array([np.interp(x, self.log_spots, self.values[row]) for row in needed])
        return np.asarray(sampled[rows - rows[0]])


def _read_only(values: Array) -> Array:
    """Every caller gets the same array."""
    values.flags.writeable = False
    return values


def _dividends_by_time(market: Market, maturity: float) -> dict[float, list[Dividend]]:
    """Times that differ only by rounding are one, since no step fits between them."""
    by_time: dict[float, list[Dividend]] = {}
    time = 0.0
    for dividend in market.dividends:
        if math.isclose(dividend.time, maturity, rel_tol=SAME_TIME):
            time = maturity
        elif not math.isclose(dividend.time, time, rel_tol=SAME_TIME):
            time = dividend.time
        if 0 < time <= maturity:
            by_time.setdefault(time, []).append(dividend)
    return by_time
