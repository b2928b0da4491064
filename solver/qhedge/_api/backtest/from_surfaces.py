"""A backtest's policies for the engines that make surfaces."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.checks import HIGHEST_PRICE, LOWEST_PRICE
from ..._core.cost import Cost, megabytes_for, seconds_for
from ..._core.errors import renamed
from ..._core.progress import Progress
from ..._core.types import Array, Mask
from ..._engines.choice import checked_engine, choose
from ..._engines.options import Options
from ..._engines.tiling import TILE_HALF_WIDTH, tile_around
from ..._markets.dynamics import SAME_TIME, Dynamics
from ..._models.effective_model import effective_model
from ..._results.quote import Quote
from ..._results.quote_arrays import gathered
from ..price import price
from ..solve import SolvePlan
from ..surface import Surface
from .shared_dates import SharedDates

_LIKELY = 4.0  # standard deviations that one solve for all dates covers
# Over all the dates of that solve. Only a spot that dividends take far from the strikes needs more.
_MOST_TILES = 20_000


class FromSurfaces(SharedDates):
    """A Policy that solves anew for each later hedge, on the tiles that paths reach.

    Those solves have the options `later`, whose error is far below that of rebalancing. No
    engine sends it a contract with a cap.
    """

    later = Options(method="dual", accuracy="fast")
    _dates_left = 0  # of the hedge whose surfaces are kept

    def cost(self, paths: int) -> Cost:
        """Most later tiles lie far from the strikes, where one solve is much like another."""
        tiles = sum(1 + spread / (2 * TILE_HALF_WIDTH) for spread in self.path_spreads(paths))
        strikes = len(self.contract.payoff.strikes)
        seconds = seconds_for(
            hedge_tile=tiles,
            hedge_tile_strike=tiles * strikes,
            hedge_march=tiles * self.contract.market.has_frictions,
        )
        tiles_cost = Cost(seconds=seconds, megabytes=megabytes_for(hedge_surface=1))
        return self._todays_cost() + tiles_cost + self.reading_cost(paths)

    def start(self, probability: float, progress: Progress) -> Quote[float]:
        if not self._has_surfaces():
            how: dict[str, Any] = {"method": self.options.method, "accuracy": self.options.accuracy}
            return price(self.contract, spot=self.spot, probability=probability, **how)
        return self._today().run().price(self.spot, probability)

    def shares(self, date: int, spots: Array, wealth: Array, held: Array) -> Array:
        """A path without wealth holds nothing. The others are read one tile at a time."""
        shares = np.zeros_like(spots)
        for in_tile, surface in self._tiles(date, spots, is_wanted=wealth > 0):
            inside = np.clip(spots[in_tile], *surface.spot_range)
            shares[in_tile] = surface.probability(inside, wealth[in_tile]).shares
        return shares

    def quotes(self, date: int, spots: Array, probabilities: Array) -> Quote[Array]:
        parts = []
        for in_tile, surface in self._tiles(date, spots, is_wanted=spots > 0):
            inside = np.clip(spots[in_tile], *surface.spot_range)
            parts.append((np.flatnonzero(in_tile), surface.price(inside, probabilities[in_tile])))
        return gathered(len(spots), parts)

    def _tiles(self, date: int, spots: Array, is_wanted: Mask) -> Iterator[tuple[Mask, Surface]]:
        """For each tile that holds some of the wanted spots: which they are, and its surface."""
        if self.hedge_dates_left(date) != self._dates_left:
            self._surfaces: dict[tuple[float, float], Surface] = {}
            self._dates_left = self.hedge_dates_left(date)
        contract = self.remaining_contract(date)
        is_waiting = is_wanted.copy()
        while is_waiting.any():
            first = is_waiting.argmax()
            spot_range = tile_around(contract, float(spots[first]))
            if spot_range not in self._surfaces:
                self._surfaces[spot_range] = SolvePlan(contract, self.later, spot_range).run()
            low, high = spot_range
            in_tile = is_waiting & (spots >= low) & (spots <= high)
            in_tile[first] = True  # also if rounding puts it just outside
            yield in_tile, self._surfaces[spot_range]
            is_waiting &= ~in_tile

    def _has_surfaces(self) -> bool:
        """Whether the method that was asked for makes any."""
        return choose(self.contract, self.options).quotes_from != "solve"

    def _todays_cost(self) -> Cost:
        if self._has_surfaces():
            return self._today().cost
        engine = checked_engine(self.contract, self.options, ())
        return engine.cost(self.contract, self.options, (), is_budget=False)

    def _today(self) -> SolvePlan:
        return SolvePlan(self.contract, self.options, (self.spot, self.spot))


class FromOneSurface(SharedDates):
    """A Policy for an engine whose one solve passes through all dates."""

    def cost(self, paths: int) -> Cost:
        return self._plan().cost + self.reading_cost(paths)

    def start(self, probability: float, progress: Progress) -> Quote[float]:
        self._surface = self._plan().run()
        return self._surface.price(self.spot, probability)

    def shares(self, date: int, spots: Array, wealth: Array, held: Array) -> Array:
        """A path beyond the surface's spots holds the hedge of the nearest."""
        time = self._time(date)
        inside = np.clip(spots, *self._surface.spot_range)
        budgets = np.maximum(wealth, 0.0)
        if self.contract.max_shortfall is not None:  # however poor, it hedges the guaranteed part
            budgets = np.maximum(budgets, self._surface.price(inside, 0.0, time=time).price)
        return self._surface.probability(inside, budgets, time=time).shares

    def quotes(self, date: int, spots: Array, probabilities: Array) -> Quote[Array]:
        inside = np.clip(spots, *self._surface.spot_range)
        return self._surface.price(inside, probabilities, time=self._time(date))

    def hedge_dates_left(self, date: int) -> int:
        """No hedge is shared across a dividend, at which the spot means something else."""
        shared_date = self.rebalances - super().hedge_dates_left(date)
        period = bisect_right(self._period_starts, date) - 1
        first = self._period_starts[period]
        last = self._period_starts[period + 1] - 1
        return self.rebalances - min(max(shared_date, first), last)

    @cached_property
    def _period_starts(self) -> list[int]:
        """Today, the first date after each dividend, and expiry."""
        return sorted({0, self.rebalances, *self._paid_by})

    @cached_property
    def _paid_by(self) -> dict[int, float]:
        """For the first date on or after a dividend, the time of the last that is paid by then.

        As on the paths, one that rounding puts just after a date is paid by that date.
        """
        maturity = self.contract.maturity
        times = sorted(dividend.time for dividend in self.contract.market.dividends)
        return {math.ceil((time / maturity - SAME_TIME) * self.rebalances): time for time in times}

    def _plan(self) -> SolvePlan:
        times = {self._time(date) for date in range(1, self.rebalances)}
        pcpt = self.options.pcpt
        spot_range = (pcpt and pcpt.spot_range) or self._likely_spots()
        with renamed(spot_range="market"):
            return SolvePlan(
                self.contract,
                self.options,
                spot_range,
                times,
                most_times=self.rebalances,
                most_tiles=_MOST_TILES,
            )

    def _time(self, date: int) -> float:
        """Of that date's hedge. Rounding must not put it before a dividend that has been paid."""
        hedged_on = self.rebalances - self.hedge_dates_left(date)
        time = self.contract.maturity * hedged_on / self.rebalances
        return max(time, self._paid_by.get(hedged_on, 0.0))

    def _likely_spots(self) -> tuple[float, float]:
        contract = self.contract
        model = effective_model(Dynamics(contract.market, contract.maturity, self.spot), 0.0)
        reach = _LIKELY * model.deviation
        low = self.spot * math.exp(min(model.log_drift, 0) - reach)
        high = self.spot * math.exp(max(model.log_drift, 0) + reach)
        return max(low, LOWEST_PRICE), min(high, HIGHEST_PRICE)
