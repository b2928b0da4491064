"""What to hold on each date, given the spot and the wealth."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from .._contract import Contract
from .._engines.choice import choose
from .._engines.tiling import tile_around
from .._errors import InvalidInputError
from .._lognormal.model import Model
from .._options import Options
from .._quote import Quote
from .._result import Surface
from .._solve import Solve
from .._types import Array

_OWN_SURFACES = 9  # the last dates, on which the hedge changes too fast to share a surface
_LIKELY = 4.0  # standard deviations that one solve for all dates covers


class Policy(Protocol):
    def start(self, probability: float) -> Quote[float]: ...

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        """For the dates after the first, in their order."""


def policy_for(contract: Contract, options: Options, spot: float, rebalances: int) -> Policy:
    if options.pcpt and options.pcpt.driver:
        raise InvalidInputError("pcpt.driver", "a backtest simulates the market's own driver")
    marches = choose(contract, options).marches(contract) and contract.maturity
    return (FromOneSurface if marches else FromSurfaces)(contract, options, spot, rebalances)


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


class FromSurfaces(_ByDate):
    """Solves for the spots that paths reach. The error at `later` is far below rebalancing's."""

    later = Options("dual", "fast")
    _dates_left = 0

    def start(self, probability: float) -> Quote[float]:
        surface = Solve(self.contract, self.options, (self.spot, self.spot)).run()
        return surface.price(self.spot, probability)

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        dates_left, budgets = self.dates_left(date), np.maximum(wealth, 0.0)
        if dates_left != self._dates_left:
            self._surfaces: dict[tuple[float, float], Surface] = {}
            self._dates_left = dates_left
        rest = replace(
            self.contract, maturity=self.contract.maturity * dates_left / self.rebalances
        )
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


class FromOneSurface(_ByDate):
    """For an engine whose one solve passes through all dates."""

    def start(self, probability: float) -> Quote[float]:
        times, pcpt = {self._time(date) for date in range(1, self.rebalances)}, self.options.pcpt
        spot_range = (pcpt and pcpt.spot_range) or self._likely()
        self._surface = Solve(self.contract, self.options, spot_range, times).run()
        return self._surface.price(self.spot, probability)

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        inside, budgets = np.clip(spots, *self._surface.spot_range), np.maximum(wealth, 0.0)
        return self._surface.probability(inside, budgets, time=self._time(date)).shares

    def _time(self, date: int) -> float:
        return self.contract.maturity * (1 - self.dates_left(date) / self.rebalances)

    def _likely(self) -> tuple[float, float]:
        model = Model.of(self.contract.market, self.contract.maturity)
        reach, drift = _LIKELY * model.deviation, model.log_drift
        return self.spot * math.exp(min(drift, 0) - reach), self.spot * math.exp(
            max(drift, 0) + reach
        )
