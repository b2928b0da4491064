"""Quotes at one time, from tiles."""

import math
from bisect import bisect_right
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from ..._core.types import Array, Point
from ..._instruments.contract import check_budget_covers_guarantee
from ..._numerics.arithmetic import ARRAYS, SCALARS, Arithmetic, Operand, Value
from ..quote import Quote, gathered
from .bands import MAX_ODDS
from .free import Steps
from .tile import Tile

_BLOCK = 8192  # points read at once: their temporaries should stay in the processor's cache
_BELOW_ONE = math.nextafter(1.0, 0.0)


class Slice(Protocol):
    """Quotes at one time. The arguments have been checked."""

    def price(self, spot: Point, probability: Point) -> Quote[Point]: ...

    def probability(self, spot: Point, budget: Point) -> Quote[Point]: ...


class Table(NamedTuple):
    """What a surface stores for one time, in the units of the payoff's natural scales."""

    tiles: tuple[Tile, ...]  # in rising order of spot
    free: Steps = Steps(0.0, 1.0, ())  # p0, for the tiles that do not have their own
    is_bounded: bool = False  # whether the marginal price stays finite at a probability of 1


class TiledSlice:
    def __init__(self, table: Table, scales: tuple[float, float]) -> None:
        self._tiles, self._free, self._bounded = table
        self._spot_scale, self._value_scale = scales
        # Neighbours overlap a little. A spot belongs to the tile with the nearest centre.
        centres = (tile.start + tile.spacing * (len(tile.holdings) - 1) / 2 for tile in table.tiles)
        self._edges = [(below + above) / 2 for below, above in pairwise(centres)]

    def price(self, spot: Point, probability: Point) -> Quote[Point]:
        return self._by_tile(self._price, spot, probability)

    def probability(self, spot: Point, budget: Point) -> Quote[Point]:
        return self._by_tile(self._probability, spot, budget)

    def _by_tile(self, read: Callable[..., Quote[Any]], spot: Point, other: Point) -> Quote[Point]:
        if not isinstance(spot, np.ndarray):
            log_spot = math.log(spot / self._spot_scale)
            tile = self._tiles[bisect_right(self._edges, log_spot)]
            return read(SCALARS, tile, spot, log_spot, other)
        log_spots = np.log(spot / self._spot_scale)
        owners = np.searchsorted(self._edges, log_spots, side="right")
        order = np.argsort(owners, kind="stable")
        ends: list[int] = np.cumsum(np.bincount(owners, minlength=len(self._tiles))).tolist()
        parts = []
        for tile, start, end in zip(self._tiles, [0, *ends], ends, strict=False):
            for first in range(start, end if len(spot) else 1, _BLOCK):
                at = order[first : min(first + _BLOCK, end)]
                parts.append((at, read(ARRAYS, tile, spot[at], log_spots[at], other[at])))
        return gathered(len(spot), parts)

    def _free_at(self, ops: Arithmetic, tile: Tile, log_spot: Value) -> tuple[Value, Value]:
        if not tile.free_odds.size:
            return self._free.at(ops, log_spot)
        odds, slope = tile.along_rows(ops, tile.free_odds, log_spot)
        free = 1 / (1 + ops.exp(-odds))
        return free, free * (1 - free) * slope

    def _base_at(self, ops: Arithmetic, tile: Tile, log_spot: Value) -> tuple[Value, Value]:
        base, slope = tile.along_rows(ops, tile.base, log_spot)
        return ops.maximum(base, 0.0) * self._value_scale, slope * self._value_scale

    def _probability(
        self, ops: Arithmetic, tile: Tile, spot: Value, log_spot: Value, budget: Value
    ) -> Quote[Value]:
        base = self._base_at(ops, tile, log_spot)[0] if tile.base.size else 0.0
        if tile.base.size:
            check_budget_covers_guarantee(cast(Array, budget), cast(Array, base))
        spare = ops.clip(budget - base, 0.0, 1e150)
        odds, full = tile.odds_for(ops, log_spot, spare / self._value_scale)
        free = self._free_at(ops, tile, log_spot)[0]
        bought = free + (1 - free) / (1 + ops.exp(-ops.maximum(odds, -700.0)))
        certain = budget >= full * self._value_scale + base
        probability = ops.where(certain, 1.0, ops.minimum(bought, _BELOW_ONE))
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
        free, free_slope = self._free_at(ops, tile, log_spot)
        certain, costs = probability >= 1, probability > free
        odds = ops.log(
            ops.maximum(probability - free, 1e-300) / ops.maximum(1 - probability, 1e-17)
        )
        inside = ops.clip(odds, -MAX_ODDS, MAX_ODDS)
        at = tile.read(ops, log_spot, inside)
        full = at.full * self._value_scale
        # Past its ends the table is joined to no hedge and to the full hedge by straight lines.
        fade = ops.exp(-abs(odds - inside))
        of_table = ops.where(certain, 0.0, costs * fade) * full
        of_full = ops.where(certain, 1.0, (odds > inside) * (1 - fade)) * full

        fraction = 1 / (1 + ops.exp(-inside))
        by_paid = at.ratio_by_odds / (ops.maximum(1 - free, 1e-17) * fraction)
        ratio_slope = at.ratio * at.full_slope + at.ratio_by_spot - by_paid * free_slope
        price = of_table * at.ratio + of_full
        holding = of_table * at.holding + of_full * at.full_slope + 0.0
        delta = (of_table * ratio_slope + of_full * at.full_slope) / spot + 0.0
        if at.limit_delta is not None:
            delta = costs * at.limit_delta * (self._value_scale / self._spot_scale) + 0.0
            holding = ops.where(certain, delta * spot, holding)
        elif tile.blurred_below is not None:
            delta = ops.where((log_spot < tile.blurred_below) & (of_table > 0), math.nan, delta)
        marginal = costs * full * by_paid / (1 - fraction)
        if not self._bounded:
            marginal = ops.where(certain & (full > 0), math.inf, marginal)
        unresolved = ops.where(certain, 0.0, (odds > inside) * (1 - at.ratio))
        holding_error = None
        if at.holding_error is not None:
            # A full hedge is the slope of the full price, whose error varies from row to row.
            of_slope = at.full_error / tile.spacing
            holding_error = ops.where(certain, of_slope, costs * at.holding_error) * full / spot
        error = full * ops.where(certain, at.full_error, costs * (at.error + unresolved))
        if tile.base.size:
            base, slope = self._base_at(ops, tile, log_spot)
            error, of_slope = (
                ops.maximum(error, full * at.full_error),
                full * at.full_error / tile.spacing,
            )
            holding_error = (
                holding_error if holding_error is None else holding_error + of_slope / spot
            )
            price, full, holding, delta = (
                price + base,
                full + base,
                holding + slope,
                delta + slope / spot,
            )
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
            hedge_error_estimate=holding_error,
        )
