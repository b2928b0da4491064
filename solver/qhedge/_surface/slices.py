"""Quotes at one time: from tiles before expiry, and from the payoff at expiry."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np

from .._contract import Contract
from .._model import Model
from .._payoff import Payoff, natural_scales, pieces
from .._quote import Quote, gathered
from .._states import has_bounded_cost
from .arithmetic import ARRAYS, SCALARS, Arithmetic, Value
from .bands import MAX_ODDS
from .tile import Tile

_BLOCK = 8192  # points read at once: their temporaries should stay in the processor's cache
_BELOW_ONE = math.nextafter(1.0, 0.0)


class Slice(Protocol):
    """Both methods take two floats with SCALARS, or two flat arrays with ARRAYS."""

    @property
    def tiles(self) -> Sequence[Tile]: ...

    def price(self, ops: Arithmetic, spot: Value, probability: Value) -> Quote[Value]: ...

    def probability(self, ops: Arithmetic, spot: Value, budget: Value) -> Quote[Value]: ...


class ExpirySlice:
    """No time is left to trade, so any chance at all costs the whole payoff."""

    tiles: Sequence[Tile] = ()

    def __init__(self, payoff: Payoff) -> None:
        self._payoff = payoff

    def price(self, ops: Arithmetic, spot: Value, probability: Value) -> Quote[Value]:
        due, slope = self._line(ops, spot)
        covered = (probability > 0) & (due > 0)
        price, shares, zero = (
            ops.where(covered, due, 0.0),
            ops.where(covered, slope, 0.0),
            0.0 * spot,
        )
        free = ops.where(due > 0, 0.0, 1.0)
        return Quote(
            price, probability, due, free, shares, price - shares * spot, shares, zero, zero, zero
        )

    def probability(self, ops: Arithmetic, spot: Value, budget: Value) -> Quote[Value]:
        return self.price(ops, spot, ops.where(budget >= self._line(ops, spot)[0], 1.0, 0.0))

    def _line(self, ops: Arithmetic, spot: Value) -> tuple[Value, Value]:
        intercept = slope = 0.0
        for piece in pieces(self._payoff):
            intercept = ops.where(spot >= piece.low, piece.intercept, intercept)
            slope = ops.where(spot >= piece.low, piece.slope, slope)
        due = intercept + slope * spot
        return ops.where(due > 1e-13 * abs(intercept), due, 0.0), slope


class TiledSlice:
    """Tiles in rising order of spot, in the units of the payoff's natural scales."""

    def __init__(self, contract: Contract, time: float, tiles: Sequence[Tile]) -> None:
        self.tiles = tiles
        self._model = Model.of(contract.market, contract.maturity - time)
        self._spot_scale, self._value_scale = natural_scales(contract.payoff)
        self._bounded = has_bounded_cost(contract.payoff, self._model)
        # Neighbours overlap a little. A spot belongs to the tile with the nearest centre.
        centres = (tile.start + tile.spacing * (len(tile.holdings) - 1) / 2 for tile in tiles)
        self._edges = [(below + above) / 2 for below, above in pairwise(centres)]
        # The free probability is a signed sum of normal tails, one for each end of a free piece.
        free = [not (piece.intercept or piece.slope) for piece in pieces(contract.payoff)]
        self._free_at_top = float(free[-1])
        self._free_ends = [
            (math.log(strike / self._spot_scale) - self._model.log_drift, free[i] - free[i + 1])
            for i, strike in enumerate(contract.payoff.strikes)
            if free[i] != free[i + 1]
        ]

    def price(self, ops: Arithmetic, spot: Value, probability: Value) -> Quote[Value]:
        return self._by_tile(self._price, ops, spot, probability)

    def probability(self, ops: Arithmetic, spot: Value, budget: Value) -> Quote[Value]:
        return self._by_tile(self._probability, ops, spot, budget)

    def _by_tile(
        self, read: Callable[..., Quote[Value]], ops: Arithmetic, spot: Value, other: Value
    ) -> Quote[Value]:
        log_spot = ops.log(spot / self._spot_scale)
        if ops is SCALARS:
            return read(ops, self.tiles[bisect_right(self._edges, log_spot)], spot, log_spot, other)
        owners = np.searchsorted(self._edges, log_spot, side="right")
        order = np.argsort(owners, kind="stable")
        ends = np.cumsum(np.bincount(owners, minlength=len(self.tiles))).tolist()
        parts = []
        for tile, start, end in zip(self.tiles, [0, *ends], ends, strict=False):
            for first in range(start, end if len(spot) else 1, _BLOCK):
                block = order[first : min(first + _BLOCK, end)]
                parts.append(
                    (block, read(ARRAYS, tile, spot[block], log_spot[block], other[block]))
                )
        return gathered(len(spot), parts)

    def _free_probability(self, ops: Arithmetic, log_spot: Value) -> tuple[Value, Value]:
        """p0, and its slope by the log spot."""
        free, slope, deviation = self._free_at_top + 0.0 * log_spot, 0.0, self._model.deviation
        for end, sign in self._free_ends:
            w = ops.clip((end - log_spot) / deviation, -37.0, 37.0)
            free = free + sign * ops.normal(w)
            slope = slope - sign / (deviation * math.sqrt(2 * math.pi)) * ops.exp(-0.5 * w * w)
        return ops.clip(free, 0.0, 1.0), slope

    def _probability(
        self, ops: Arithmetic, tile: Tile, spot: Value, log_spot: Value, budget: Value
    ) -> Quote[Value]:
        odds, full = tile.odds_for(ops, log_spot, ops.minimum(budget, 1e150) / self._value_scale)
        free = self._free_probability(ops, log_spot)[0]
        bought = free + (1 - free) / (1 + ops.exp(-ops.maximum(odds, -700.0)))
        certain = budget >= full * self._value_scale
        probability = ops.where(certain, 1.0, ops.minimum(bought, _BELOW_ONE))
        return self._price(ops, tile, spot, log_spot, probability, budget)

    def _price(
        self,
        ops: Arithmetic,
        tile: Tile,
        spot: Value,
        log_spot: Value,
        probability: Value,
        budget: Value = math.inf,
    ) -> Quote[Value]:
        free, free_slope = self._free_probability(ops, log_spot)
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

        share = 1 / (1 + ops.exp(-inside))
        by_paid = at.ratio_by_odds / (ops.maximum(1 - free, 1e-17) * share)
        ratio_slope = at.ratio * at.full_slope + at.ratio_by_spot - by_paid * free_slope
        price = ops.minimum(of_table * at.ratio + of_full, budget)
        holding = of_table * at.holding + of_full * at.full_slope + 0.0
        delta = (of_table * ratio_slope + of_full * at.full_slope) / spot + 0.0
        if at.limit_delta is not None:
            delta = costs * at.limit_delta * (self._value_scale / self._spot_scale) + 0.0
            holding = ops.where(certain, delta * spot, holding)
        elif tile.blurred_below is not None:
            delta = ops.where((log_spot < tile.blurred_below) & (of_table > 0), math.nan, delta)
        marginal = costs * full * by_paid / (1 - share)
        if not self._bounded:
            marginal = ops.where(certain & (full > 0), math.inf, marginal)
        unresolved = ops.where(certain, 0.0, (odds > inside) * (1 - at.ratio))
        holding_error = None
        if at.holding_error is not None:
            # A full hedge is the slope of the full price, whose error varies from row to row.
            of_slope = at.full_error / tile.spacing
            holding_error = ops.where(certain, of_slope, costs * at.holding_error) * full / spot
        return Quote(
            price=price,
            probability=probability,
            full_hedge_price=full,
            free_probability=free,
            shares=holding / spot,
            cash=price - holding,
            delta=delta,
            marginal_price=marginal,
            error_estimate=full
            * ops.where(certain, at.full_error, costs * (at.error + unresolved)),
            hedge_error_estimate=holding_error,
        )
