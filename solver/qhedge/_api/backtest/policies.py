"""What to hold on each date, given the spot and the wealth."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core.checks import HIGHEST_PRICE, LOWEST_PRICE
from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._core.errors import InvalidInputError, renamed
from ..._core.types import Array
from ..._engines.choice import choose
from ..._engines.interface import HedgeSource, Policy
from ..._engines.options import Options
from ..._engines.tiling import TILE_HALF_WIDTH, tile_around
from ..._instruments.contract import Contract
from ..._markets.dynamics import Dynamics
from ..._models.effective_model import effective_model
from ..._models.flat_model import flat_model
from ..._numerics.arrays import clamp
from ..._results.quote import Quote
from ..._simulation.paths import within_range
from ..price import price
from ..solve import Solve
from ..surface import Surface

_OWN_SURFACES = 9  # the last dates, on which the hedge changes too fast to share a surface
_ROW_SPACING = 0.4  # in deviations
_FRACTIONS = np.array([0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.88, 0.94, 0.98, 0.995, 1])
_LIKELY = 4.0  # standard deviations that one solve for all dates covers
# Over all the dates of that solve. Only a spot that dividends take far from the strikes needs more.
_MOST_TILES = 20_000
_SAME_DATE = 1e-9  # of a step: a dividend that rounding puts just after a date is paid by then


def policy_for(contract: Contract, options: Options, spot: float, rebalances: int) -> Policy:
    if options.pcpt and options.pcpt.driver:
        raise InvalidInputError("pcpt.driver", "a backtest simulates the market's own driver")
    engine = choose(contract, options)
    if not contract.maturity:
        return FromQuotes(contract, options, spot, rebalances)
    engine.check(contract, options)
    if not isinstance(policy := engine.policy(contract, options, spot), str):
        return policy
    readers: dict[HedgeSource, Callable[..., Policy]] = {
        "quotes": FromQuotes,
        "surfaces": FromSurfaces,
        "one surface": FromOneSurface,
    }
    return readers[policy](contract, options, spot, rebalances)


@dataclass
class _ByDate:
    """The hedge changes slowly in the square root of the time left, so nearby dates share one."""

    contract: Contract
    options: Options
    spot: float
    rebalances: int

    def dates_left(self, date: int) -> int:
        """On the date whose hedge this one uses."""
        left = self.rebalances - date
        root = round(2 * math.sqrt(left)) / 2
        return left if left < _OWN_SURFACES else min(round(root**2), self.rebalances)

    def rest(self, date: int) -> Contract:
        maturity = self.contract.maturity * self.dates_left(date) / self.rebalances
        return replace(self.contract, maturity=maturity)

    def dates_left_of_hedges(self) -> list[int]:
        """For each hedge that is worked out after today's."""
        return sorted({self.dates_left(date) for date in range(1, self.rebalances)})

    def spread_of_paths(self, dates_left: int, paths: int) -> float:
        """From the lowest spot to the highest, in deviations of what is left until expiry."""
        furthest = math.sqrt(2 * math.log(paths))  # of so many normal draws
        return 2 * furthest * math.sqrt(self.rebalances / dates_left - 1)

    def reading_cost(self, paths: int) -> Cost:
        """Of looking up each path's hedge, on each date."""
        return Cost(seconds=seconds_for(hedge_read=paths * self.rebalances))


class FromSurfaces(_ByDate):
    """Solves for the spots that paths reach. The error at `later` is far below rebalancing's."""

    later = Options(method="dual", accuracy="fast")
    _dates_left = 0

    def cost(self, paths: int) -> Cost:
        """Most later tiles lie far from the strikes, where one solve is much like another."""
        spreads = (self.spread_of_paths(left, paths) for left in self.dates_left_of_hedges())
        tiles = sum(1 + spread / (2 * TILE_HALF_WIDTH) for spread in spreads)
        strikes = len(self.contract.payoff.strikes)
        seconds = seconds_for(
            hedge_tile=tiles,
            hedge_tile_strike=tiles * strikes,
            hedge_march=tiles * self.contract.market.has_frictions,
        )
        tiles_cost = Cost(seconds=seconds, megabytes=megabytes_for(hedge_surface=1))
        return self._today().plan.cost + tiles_cost + self.reading_cost(paths)

    def start(self, probability: float) -> Quote[float]:
        return self._today().run().price(self.spot, probability)

    def _today(self) -> Solve:
        return Solve(self.contract, self.options, (self.spot, self.spot))

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        dates_left, budgets = self.dates_left(date), np.maximum(wealth, 0.0)
        if dates_left != self._dates_left:
            self._surfaces: dict[tuple[float, float], Surface] = {}
            self._dates_left = dates_left
        rest = self.rest(date)
        shares, waiting = np.zeros_like(spots), budgets > 0
        while waiting.any():
            low, high = spot_range = tile_around(rest, float(spots[waiting.argmax()]))
            if spot_range not in self._surfaces:
                self._surfaces[spot_range] = Solve(rest, self.later, spot_range).run()
            here = waiting & (spots >= low) & (spots <= high)
            here[waiting.argmax()] = True
            inside = np.clip(spots[here], low, high)
            shares[here] = self._surfaces[spot_range].probability(inside, budgets[here]).shares
            waiting &= ~here
        return shares


class FromQuotes(_ByDate):
    """For an engine that quotes books. Its hedges are interpolated between quotes on a grid."""

    _dates_left = 0

    def cost(self, paths: int) -> Cost:
        if not self.contract.maturity:
            return Cost()
        spreads = (self.spread_of_paths(left, paths) for left in self.dates_left_of_hedges())
        trades = sum(2 + spread / _ROW_SPACING for spread in spreads) * (len(_FRACTIONS) + 1)
        engine = choose(self.contract, self.options)
        quote = engine.cost(self.contract, self.options, (), is_budget=False)
        # New rows are quoted on nearly every date, in two books.
        seconds = 2 * self.rebalances * quote.shared_seconds + trades * quote.own_seconds
        books = Cost(seconds=seconds, megabytes=megabytes_for(hedge_book=1))
        return books + self.reading_cost(paths)

    def start(self, probability: float) -> Quote[float]:
        return self._quotes(self.contract, self.spot, probability)

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        rest = self.rest(date)
        if self.dates_left(date) != self._dates_left:
            self._rows: dict[int, tuple[Array, Array]] = {}
            self._dates_left = self.dates_left(date)
        spacing = _ROW_SPACING * flat_model(rest).deviation
        place = np.log(spots / self.spot) / spacing
        below = np.floor(place).astype(int)
        rows, which = np.unique(np.array([below, below + 1]), return_inverse=True)
        if missing := [row for row in rows.tolist() if row not in self._rows]:
            at = within_range(self.spot * np.exp(spacing * np.array(missing))[:, None])
            free = self._quotes(rest, at, 0.0).free_probability
            quotes = self._quotes(rest, at, np.minimum(free + (1 - free) * _FRACTIONS, 1.0))
            self._rows.update(
                zip(missing, zip(quotes.price, quotes.shares, strict=True), strict=True)
            )
        prices, shares = np.array([self._rows[row] for row in rows.tolist()]).swapaxes(0, 1)
        weights, which = np.array([below + 1 - place, place - below]), which.reshape(2, -1)
        fulls = prices[:, -1]
        # Under a cap, what the base costs comes first.
        least = prices[:, :1]
        prices, fulls = prices - least, np.maximum(fulls - least[:, 0], 1e-300)
        left = wealth - (weights * least[which, 0]).sum(axis=0)
        funded = clamp(left, 0.0, whole := (weights * fulls[which]).sum(axis=0)) / whole
        # Rows are laid end to end, for a single search.
        knots = (
            np.maximum.accumulate(prices, axis=1) / fulls[:, None]
            + 2 * np.arange(len(rows))[:, None]
        )
        found = np.interp(funded + 2 * which, knots.ravel(), shares.ravel())
        return np.asarray((weights * found).sum(axis=0))

    def _quotes(self, contract: Contract, spot: ArrayLike, probability: ArrayLike) -> Quote[Any]:
        return price(contract, spot=spot, probability=probability, method=self.options.method)


class FromOneSurface(_ByDate):
    """For an engine whose one solve passes through all dates."""

    def cost(self, paths: int) -> Cost:
        return self._solve().plan.cost + self.reading_cost(paths)

    def start(self, probability: float) -> Quote[float]:
        self._surface = self._solve().run()
        return self._surface.price(self.spot, probability)

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        time = self._time(date)
        inside, budgets = np.clip(spots, *self._surface.spot_range), np.maximum(wealth, 0.0)
        if self.contract.max_shortfall is not None:  # too poor for the base, it still hedges that
            budgets = np.maximum(budgets, self._surface.price(inside, 0.0, time=time).price)
        return self._surface.probability(inside, budgets, time=time).shares

    def dates_left(self, date: int) -> int:
        """No hedge is shared across a dividend, at which the spot means something else."""
        shared = self.rebalances - super().dates_left(date)
        period = bisect_right(self._period_starts, date) - 1
        first = self._period_starts[period]
        last = self._period_starts[period + 1] - 1
        return self.rebalances - min(max(shared, first), last)

    @cached_property
    def _period_starts(self) -> list[int]:
        """Today, the first date after each dividend, and expiry."""
        return sorted({0, self.rebalances, *self._paid_by})

    @cached_property
    def _paid_by(self) -> dict[int, float]:
        """For the first date on or after a dividend, the time of the last that is paid by then."""
        step = self.contract.maturity / self.rebalances
        times = sorted(dividend.time for dividend in self.contract.market.dividends)
        return {math.ceil(time / step - _SAME_DATE): time for time in times}

    def _solve(self) -> Solve:
        times = {self._time(date) for date in range(1, self.rebalances)}
        pcpt = self.options.pcpt
        spot_range = (pcpt and pcpt.spot_range) or self._likely()
        with renamed(spot_range="market"):
            return Solve(
                self.contract,
                self.options,
                spot_range,
                times,
                most_times=self.rebalances,
                most_tiles=_MOST_TILES,
            )

    def _time(self, date: int) -> float:
        """Of that date's hedge. Rounding must not put it before a dividend that has been paid."""
        hedged_on = self.rebalances - self.dates_left(date)
        time = self.contract.maturity * hedged_on / self.rebalances
        return max(time, self._paid_by.get(hedged_on, 0.0))

    def _likely(self) -> tuple[float, float]:
        contract = self.contract
        model = effective_model(Dynamics(contract.market, contract.maturity, self.spot), 0.0)
        reach, drift = _LIKELY * model.deviation, model.log_drift
        low = self.spot * math.exp(min(drift, 0) - reach)
        high = self.spot * math.exp(max(drift, 0) + reach)
        return max(low, LOWEST_PRICE), min(high, HIGHEST_PRICE)
