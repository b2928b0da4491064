"""What to hold on each date, given the spot and the wealth."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._contract import Contract, flat_of
from .._diffusion.dynamics import Dynamics
from .._diffusion.effective import effective_model
from .._engines.choice import choose
from .._engines.interface import Policy, Source
from .._engines.tiling import tile_around
from .._errors import InvalidInputError
from .._lognormal.model import Model
from .._numerics.arrays import clamp
from .._options import Options
from .._quote import Quote
from .._quoting import price
from .._result import Surface
from .._solve import Solve
from .._types import Array

_OWN_SURFACES = 9  # the last dates, on which the hedge changes too fast to share a surface
_ROW_SPACING = 0.4  # in deviations
_FRACTIONS = np.array([0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.88, 0.94, 0.98, 0.995, 1])
_LIKELY = 4.0  # standard deviations that one solve for all dates covers


def policy_for(contract: Contract, options: Options, spot: float, rebalances: int) -> Policy:
    if options.pcpt and options.pcpt.driver:
        raise InvalidInputError("pcpt.driver", "a backtest simulates the market's own driver")
    engine = choose(contract, options)
    if not contract.maturity:
        return FromQuotes(contract, options, spot, rebalances)
    engine.check(contract, options)
    if not isinstance(policy := engine.policy(contract, options, spot), str):
        return policy
    readers: dict[Source, Callable[..., Policy]] = {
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

    def start(self, probability: float) -> Quote[float]:
        return self._quotes(self.contract, self.spot, probability)

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        rest = self.rest(date)
        if self.dates_left(date) != self._dates_left:
            self._rows: dict[int, tuple[Array, Array]] = {}
            self._dates_left = self.dates_left(date)
        spacing = _ROW_SPACING * Model.of(flat_of(rest), rest.maturity).deviation
        place = np.log(spots / self.spot) / spacing
        below = np.floor(place).astype(int)
        rows, which = np.unique(np.array([below, below + 1]), return_inverse=True)
        if missing := [row for row in rows.tolist() if row not in self._rows]:
            at = self.spot * np.exp(spacing * np.array(missing))[:, None]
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

    def start(self, probability: float) -> Quote[float]:
        times, pcpt = {self._time(date) for date in range(1, self.rebalances)}, self.options.pcpt
        spot_range = (pcpt and pcpt.spot_range) or self._likely()
        self._surface = Solve(self.contract, self.options, spot_range, times).run()
        return self._surface.price(self.spot, probability)

    def shares(self, date: int, spots: Array, wealth: Array) -> Array:
        time = self._time(date)
        inside, budgets = np.clip(spots, *self._surface.spot_range), np.maximum(wealth, 0.0)
        if self.contract.max_shortfall is not None:  # too poor for the base, it still hedges that
            budgets = np.maximum(budgets, self._surface.price(inside, 0.0, time=time).price)
        return self._surface.probability(inside, budgets, time=time).shares

    def dates_left(self, date: int) -> int:
        """No hedge is shared across a dividend, at which the spot means something else."""
        shared, step = super().dates_left(date), self.contract.maturity / self.rebalances
        first, last = sorted((date, self.rebalances - shared))
        paid = (one.time / step - 1e-9 for one in self.contract.market.dividends)
        return self.rebalances - date if any(first < time <= last for time in paid) else shared

    def _time(self, date: int) -> float:
        return self.contract.maturity * (1 - self.dates_left(date) / self.rebalances)

    def _likely(self) -> tuple[float, float]:
        contract = self.contract
        model = effective_model(Dynamics(contract.market, contract.maturity, self.spot), 0.0)
        reach, drift = _LIKELY * model.deviation, model.log_drift
        return self.spot * math.exp(min(drift, 0) - reach), self.spot * math.exp(
            max(drift, 0) + reach
        )
