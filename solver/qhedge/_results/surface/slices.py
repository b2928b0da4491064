"""Quotes at one time, from tiles. `tile` defines the symbols V, p0, s and t."""

import math
from bisect import bisect_right
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from ..._core.types import Array, Point
from ..._instruments.contract import check_budget_covers_guarantee
from ..._instruments.payoff_scales import Scales
from ..._numerics.arithmetic import ARRAYS, SCALARS, Arithmetic, Operand, Value
from ..._numerics.floating import BELOW_ONE, MAX_EXPONENT, TINY
from ..quote import Quote
from ..quote_arrays import gathered
from .bands import MAX_ODDS
from .free_probability import NormalSteps
from .tile import Reading, Tile

TIME_TOLERANCE = 1e-9
"""In years, or 0.03 s: a time that is written with nine decimals finds its own slice or date."""
_BLOCK = 8192  # points read at once: their temporaries should stay in the processor's cache
_LEAST_FAILURE = 1e-17  # stands in for 1 - p = 0; any probability below 1 leaves more
_LARGEST_BUDGET = 1e150  # beyond any price, and still finite in the payoff's natural units


class Slice(Protocol):
    """Quotes at one time. The arguments have been checked."""

    def price(self, spot: Point, probability: Point) -> Quote[Point]: ...

    def probability(self, spot: Point, budget: Point) -> Quote[Point]: ...


class Table(NamedTuple):
    """What a surface stores for one time, in the payoff's natural units."""

    tiles: tuple[Tile, ...]  # in rising order of spot
    free: NormalSteps = NormalSteps(0.0, 1.0, ())  # p0, for the tiles that do not have their own
    is_bounded: bool = False  # whether the marginal price stays finite at a probability of 1


class _Regime(NamedTuple):
    """Where a probability lies."""

    is_certain: Value  # p = 1
    is_costly: Value  # p > p0
    is_past_tile: Value  # t > MAX_ODDS


class TiledSlice:
    """A Slice that reads a Table, for a payoff of these natural scales."""

    def __init__(self, table: Table, scales: Scales) -> None:
        self._table = table
        self._spot_scale, self._value_scale = scales
        # Neighbours overlap a little. A spot belongs to the tile with the nearest centre.
        self._borders = [
            (below.centre + above.centre) / 2 for below, above in pairwise(table.tiles)
        ]

    def price(self, spot: Point, probability: Point) -> Quote[Point]:
        return self._by_tile(self._price, spot, probability)

    def probability(self, spot: Point, budget: Point) -> Quote[Point]:
        return self._by_tile(self._probability, spot, budget)

    def _by_tile(self, read: Callable[..., Quote[Any]], spot: Point, other: Point) -> Quote[Point]:
        """Passes each point to `read` with the tile that holds its spot.

        `other` is the probability or the budget. Both are floats, or 1-D arrays of one length.
        """
        tiles = self._table.tiles
        if not isinstance(spot, np.ndarray):
            log_spot = math.log(spot / self._spot_scale)
            return read(
                SCALARS, tiles[bisect_right(self._borders, log_spot)], spot, log_spot, other
            )

        log_spots = np.log(spot / self._spot_scale)
        if not len(spot):  # the quote must still have all its figures
            return read(ARRAYS, tiles[0], spot, log_spots, other)
        owners = np.searchsorted(self._borders, log_spots, side="right")
        order = np.argsort(owners, kind="stable")
        counts = np.bincount(owners, minlength=len(tiles))
        parts = []
        for tile, owned in zip(tiles, np.split(order, counts.cumsum()[:-1]), strict=True):
            for first in range(0, len(owned), _BLOCK):
                block = owned[first : first + _BLOCK]
                quote = read(ARRAYS, tile, spot[block], log_spots[block], other[block])
                parts.append((block, quote))
        return gathered(len(spot), parts)

    def _probability(
        self, ops: Arithmetic, tile: Tile, spot: Value, log_spot: Value, budget: Value
    ) -> Quote[Value]:
        """The quote at the probability that the budget buys."""
        guarantee: Operand = 0.0
        if tile.guarantee.size:
            guarantee, _ = self._guarantee(ops, tile, log_spot)
            check_budget_covers_guarantee(cast(Array, budget), cast(Array, guarantee))
        spare = ops.clip(budget - guarantee, 0.0, _LARGEST_BUDGET)
        odds, full = tile.odds_for(ops, log_spot, spare / self._value_scale)
        free, _ = self._free_probability(ops, tile, log_spot)
        bought = free + (1 - free) / (1 + ops.exp(-ops.maximum(odds, -MAX_EXPONENT)))
        buys_all = budget >= full * self._value_scale + guarantee
        probability = ops.where(buys_all, 1.0, ops.minimum(bought, BELOW_ONE))
        return self._price(ops, tile, spot, log_spot, probability, budget)

    def _price(
        self,
        ops: Arithmetic,
        tile: Tile,
        spot: Value,
        log_spot: Value,
        probability: Value,
        budget: Operand = math.inf,
    ) -> Quote[Value]:
        """The quote at a probability. Rounding may not lift its price above `budget`.

        Past the tile's first and last column, straight lines in p lead to no hedge at p0 and to
        the full hedge at 1. So a quote is a blend of the tile's reading and the full hedge.
        """
        free, free_slope = self._free_probability(ops, tile, log_spot)
        failure = ops.maximum(1 - probability, _LEAST_FAILURE)
        odds = ops.log(ops.maximum(probability - free, TINY) / failure)
        tile_odds = ops.clip(odds, -MAX_ODDS, MAX_ODDS)
        regime = _Regime(probability >= 1, probability > free, odds > tile_odds)
        reading = tile.read(ops, log_spot, tile_odds)
        full = reading.full * self._value_scale

        blend = ops.exp(-abs(odds - tile_odds))
        of_reading = ops.where(regime.is_certain, 0.0, regime.is_costly * blend) * full
        of_full_hedge = ops.where(regime.is_certain, 1.0, regime.is_past_tile * (1 - blend)) * full
        price = of_reading * reading.ratio + of_full_hedge
        holding = of_reading * reading.holding + of_full_hedge * reading.full_slope + 0.0

        # dt / dp0 = -1 / (p - p0), and dt / dp is the negative of that over 1 - s.
        fraction = 1 / (1 + ops.exp(-tile_odds))
        above_free = ops.maximum(1 - free, _LEAST_FAILURE) * fraction
        ratio_by_free = -reading.ratio_by_odds / above_free
        marginal = regime.is_costly * full * -ratio_by_free / (1 - fraction)
        if not self._table.is_bounded:
            marginal = ops.where(regime.is_certain & (full > 0), math.inf, marginal)

        # At a fixed p, the spot moves V, the ratio at a fixed t, and through p0 also t.
        slope = reading.ratio * reading.full_slope + reading.ratio_by_spot
        slope = slope + ratio_by_free * free_slope
        delta = (of_reading * slope + of_full_hedge * reading.full_slope) / spot + 0.0
        if reading.limit_delta is not None:
            units = self._value_scale / self._spot_scale
            delta = regime.is_costly * reading.limit_delta * units + 0.0
            holding = ops.where(regime.is_certain, delta * spot, holding)
        elif tile.no_delta_below is not None:
            delta = ops.where((log_spot < tile.no_delta_below) & (of_reading > 0), math.nan, delta)

        error, holding_error = _errors(ops, tile, reading, regime)
        error = full * error
        shares_error = None if holding_error is None else holding_error * full / spot
        if tile.guarantee.size:
            guarantee, guarantee_holding = self._guarantee(ops, tile, log_spot)
            price = price + guarantee
            full = full + guarantee
            holding = holding + guarantee_holding
            delta = delta + guarantee_holding / spot

        price = ops.minimum(price, budget)
        return Quote(
            price=price,
            probability=probability,
            full_hedge_price=full,
            free_probability=free,
            shares=holding / spot,
            cash=price - holding,
            delta=delta,
            marginal_price=marginal,
            error_estimate=error,
            hedge_error_estimate=shares_error,
        )

    def _free_probability(
        self, ops: Arithmetic, tile: Tile, log_spot: Value
    ) -> tuple[Value, Value]:
        """p0, and its slope by the log spot."""
        if not tile.free_odds.size:
            return self._table.free.at(ops, log_spot)
        odds, odds_slope = tile.along_rows(ops, tile.free_odds, log_spot)
        free = 1 / (1 + ops.exp(-odds))
        return free, free * (1 - free) * odds_slope

    def _guarantee(self, ops: Arithmetic, tile: Tile, log_spot: Value) -> tuple[Value, Value]:
        """The price of a cap's guaranteed part, and the money in stock that hedges it."""
        price, slope = tile.along_rows(ops, tile.guarantee, log_spot)
        return ops.maximum(price, 0.0) * self._value_scale, slope * self._value_scale


def _errors(
    ops: Arithmetic, tile: Tile, reading: Reading, regime: _Regime
) -> tuple[Value, Value | None]:
    """The errors to expect in the price and in the holding, in units of the full price."""
    # Past the last column, the price is only known to lie between that column's and V.
    unresolved = regime.is_past_tile * (1 - reading.ratio)
    partial_error = regime.is_costly * (reading.error + unresolved)
    error = ops.where(regime.is_certain, reading.full_error, partial_error)
    if tile.guarantee.size:  # which is hedged in full at any probability
        error = ops.maximum(error, reading.full_error)
    if reading.holding_error is None:
        return error, None

    # A full hedge is the slope of the full price, whose error varies from row to row.
    full_hedge_error = reading.full_error / tile.spacing
    partial_error = regime.is_costly * reading.holding_error
    holding_error = ops.where(regime.is_certain, full_hedge_error, partial_error)
    if tile.guarantee.size:
        holding_error = holding_error + full_hedge_error
    return error, holding_error
