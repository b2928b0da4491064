"""The terminal states of many one-rate problems at once, and the cheapest set of them.

Arrays have a row for each stretch of monotone cost, and a column for each problem. On a linear
piece a + b * S of the payoff, the log cost of a state w is  log(a + b * S) - tilt * w.  Let u be w
itself if a or b is 0, and else the log of the payoff's distance from its root, suitably scaled:

    a < 0 < b:  S = K * (1 + exp(u))
    b < 0 < a:  S = K / (1 + exp(u))
    both > 0:   S = K * exp(u)

with K = |a / b|. Then the log cost is  constant + linear * u + curved * log(1 + exp(u)),  which is
convex or concave, and straight at both ends. So Newton's method finds the state of a given cost
from any start on the stretch.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from ..._core.types import Array, Mask
from ..._numerics import normal
from ..._numerics.arrays import clamp

REACH = 9.0  # states beyond it hold less probability than a float below 1 can leave out
_TIE = 1e-12  # log costs this close are equal
_ROOT = -60.0  # the u that stands for a strike, where the payoff is 0
_SETTLED = 1e-7  # a Newton step this small leaves an error of its square
_MAX_STEPS = 100


class Problems(NamedTuple):
    """Payoffs' pieces by row, in today's w, and the market of each column. All broadcast.

    A piece pays  intercept + weight * exp(deviation * w)  from `low` to `high`.
    """

    low: Array
    high: Array
    intercept: Array
    weight: Array
    deviation: Array
    tilt: Array
    discount: Array

    def legs(self, one: Array, other: Array) -> tuple[Array, Array]:
        """Today's prices of the cash and of the stock that each row pays between two states."""
        deviation, tilt = self.deviation, self.tilt
        one, other = one + tilt, other + tilt
        cash = self.intercept * np.exp(-self.discount) * normal.mass(one, other)
        growth = np.exp(deviation * (deviation / 2 - tilt) - self.discount)
        return cash, self.weight * growth * normal.mass(one - deviation, other - deviation)

    def payment(self, w: Array) -> Array:
        """0 at a strike, whatever rounding makes of it."""
        rise = self.weight * np.exp(np.minimum(self.deviation * w, 300.0))
        paid: Array = self.intercept + rise
        return paid * (paid > 1e-13 * np.abs(self.intercept))

    def rows(self, kept: Any) -> "Problems":
        return Problems(self[0][kept], self[1][kept], self[2][kept], self[3][kept], *self[4:])

    def columns(self, kept: Any) -> "Problems":
        return Problems(*(part if part.shape[-1] == 1 else part[..., kept] for part in self))


class Purchase(NamedTuple):
    """Of each stretch, `share` of the states from `cheap` to `edge` is bought."""

    stretches: Problems  # `low` and `high` are in order along w
    cheap: Array
    edge: Array
    dear: Array
    share: Array
    level: Array  # the log cost of the dearest state bought

    def columns(self, kept: Any) -> "Purchase":
        return Purchase(self.stretches.columns(kept), *(part[..., kept] for part in self[1:]))

    def parts(self) -> Problems:
        """The states that are bought, in whole or in part."""
        low, high = np.minimum(self.cheap, self.edge), np.maximum(self.cheap, self.edge)
        return self.stretches._replace(low=low, high=high)


def cut(pieces: Problems) -> tuple[Problems, Array, Array]:
    """The likely states that pay, as stretches; and their cheap and dear ends."""
    a, b, deviation, tilt = pieces[2:6]
    pays = (a != 0) | (b != 0)
    low = clamp(pieces.low, -REACH, REACH)
    high = np.where(pays, clamp(pieces.high, -REACH, REACH), low)
    # The log cost's slope has the sign of  b * (deviation - tilt) * exp(deviation * w) - tilt * a.
    rise, fall = b * (deviation - tilt), tilt * a
    turns = np.sign(rise) * np.sign(fall) > 0
    rises_last = np.where(rise != 0, rise > 0, fall < 0)
    parts = low, high, a, b, rises_last
    if turns.any():
        turn = np.log(np.abs(np.where(turns, fall, 1.0) / np.where(turns, rise, 1.0))) / deviation
        turn = np.where(turns, clamp(turn, low, high), low)
        before, after = (low, turn, a, b, ~rises_last), (turn, high, a, b, rises_last)
        both = (np.stack(np.broadcast_arrays(*pair), 1) for pair in zip(before, after, strict=True))
        parts = tuple(part.reshape(2 * len(low), -1) for part in both)  # type: ignore[assignment]
    used = (parts[0] < parts[1]).any(axis=1)
    kept = np.flatnonzero(used) if used.any() else [0]
    low, high, a, b, rising = (part[kept] for part in parts)
    stretches = Problems(low, high, a, b, *pieces[4:])
    return stretches, np.where(rising, low, high), np.where(rising, high, low)


def buy_chance(pieces: Problems, chance: Array) -> Purchase:
    """The cheapest states that pay, and hold this much probability."""
    stretches, cheap, dear = cut(pieces)
    several = (cheap != dear).sum(axis=0) > 1
    edge = _edge_for(cheap, dear, chance)
    logs = np.log(np.maximum(stretches.payment(edge), 1e-300)) - stretches.tilt * edge
    level = np.where(cheap != dear, logs, -np.inf).max(axis=0)
    # Where a stretch is flat, all its states tie, and the same share of each is bought.
    flat = np.where(stretches.weight == 0, stretches.tilt, stretches.deviation - stretches.tilt)
    flat = (np.abs(flat) * 2 * REACH < _TIE) & (stretches.weight * stretches.intercept == 0)
    share = np.ones_like(edge)
    if (hard := several | flat.any(axis=0)).any():
        costs = _Costs.of(stretches.columns(hard), cheap[:, hard], dear[:, hard])
        edge[:, hard], share[:, hard], level[hard] = _buy(costs, _Chance(), chance[hard])
    return Purchase(stretches, cheap, edge, dear, share, level)


def buy_with(pieces: Problems, budget: Array) -> Purchase:
    """The cheapest states that cost this much today."""
    stretches, cheap, dear = cut(pieces)
    costs = _Costs.of(stretches, cheap, dear)
    edge, share, level = _buy(costs, _Money(stretches), budget)
    return Purchase(stretches, cheap, edge, dear, share, level)


def _edge_for(cheap: Array, dear: Array, chance: Array) -> Array:
    """The state up to which a stretch holds this much, or its dear end."""
    side = np.where(cheap > 0, -1.0, 1.0)
    held = ndtr(side * cheap) + side * np.sign(dear - cheap) * chance
    edge = side * ndtri(clamp(held, 0.0, 1.0))
    return np.asarray(clamp(edge, np.minimum(cheap, dear), np.maximum(cheap, dear)))


@dataclass(frozen=True, slots=True)
class _Costs:
    """Log costs in terms of u, where  w = origin + along * u + bent * log(1 + exp(u))."""

    constant: Array
    linear: Array
    curved: Array
    origin: Array
    along: Array
    bent: Array
    cheap: Array  # in w, as is the next
    dear: Array
    cheap_u: Array
    dear_u: Array

    @classmethod
    def of(cls, stretches: Problems, cheap: Array, dear: Array) -> Self:
        a, b, deviation, tilt, _ = np.broadcast_arrays(*stretches[2:6], cheap)
        mixed, call, put = (a != 0) & (b != 0), a < 0, b < 0
        size = np.log(np.maximum(np.abs(np.where(a != 0, a, b)), 1e-300))
        origin = mixed * (size - np.log(np.maximum(np.abs(b), 1e-300))) / deviation
        rooted = mixed & (call | put)
        along = np.where(mixed, ~rooted / deviation, 1.0)
        bent = rooted * np.where(call, 1.0, -1.0) / deviation
        linear = np.where(mixed, rooted, deviation * (b != 0)) - tilt * along
        curved = np.where(put, -1.0, 1.0) * (mixed & ~call) - tilt * bent

        def to_u(w: Array) -> Array:
            distance = np.maximum(np.abs(w - origin) * deviation, math.exp(_ROOT))
            beside_root = distance + np.log(-np.expm1(-distance))
            return np.asarray(np.where(rooted, beside_root, (w - origin) / (along + rooted)))

        lines = size - tilt * origin, linear, curved, origin, along, bent
        return cls(*lines, cheap, dear, to_u(cheap), to_u(dear))

    def columns(self, kept: Any) -> "_Costs":
        return _Costs(*(getattr(self, field.name)[:, kept] for field in fields(self)))

    def at(self, u: Array) -> tuple[Array, Array, Array, Array]:
        """The log cost and w, and their slopes by u."""
        soft = np.logaddexp(0.0, u)
        step = np.exp(u - soft)
        return (
            self.constant + self.linear * u + self.curved * soft,
            self.origin + self.along * u + self.bent * soft,
            self.linear + self.curved * step,
            self.along + self.bent * step,
        )

    def towards(self, level: Array, u: Array, moving: Mask) -> Array:
        """The u of this log cost, from a start, on the stretches that are `moving`."""
        low, high = np.minimum(self.cheap_u, self.dear_u), np.maximum(self.cheap_u, self.dear_u)
        uphill = np.sign(self.dear_u - self.cheap_u)
        for _ in range(_MAX_STEPS):
            if not moving.any():
                break
            cost, _, slope, _ = self.at(u)
            ahead = u + uphill * (level - cost) / (np.abs(slope) + 1e-300 + 1e-3 * _TIE)
            step = (np.minimum(np.maximum(ahead, low), high) - u) * moving
            u, moving = u + step, np.abs(step) > _SETTLED * np.minimum(high - low, 1.0)
        return u


class _Chance:
    """What is added up over the states bought, and how much of it one state holds."""

    def between(self, one: Array, other: Array) -> Array:
        return normal.mass(one, other)

    def at(self, w: Array) -> Array:
        return normal.density(w)


class _Money(_Chance):
    def __init__(self, stretches: Problems) -> None:
        self._stretches = stretches

    def between(self, one: Array, other: Array) -> Array:
        cash, stock = self._stretches.legs(one, other)
        return cash + stock

    def at(self, w: Array) -> Array:
        states = self._stretches
        return states.payment(w) * normal.density(w + states.tilt) * np.exp(-states.discount)


def _buy(costs: _Costs, measure: _Chance, amount: Array) -> tuple[Array, Array, Array]:
    """A Purchase's edge, share and level.

    Between two neighbours among the costs of the stretches' ends, the same stretches are open. So
    those are searched first, and Newton's method then meets no kink.
    """
    cheap, dear, present = costs.cheap, costs.dear, costs.cheap != costs.dear
    least, most = costs.at(costs.cheap_u)[0], costs.at(costs.dear_u)[0]
    flat, middle = most - least < _TIE, (costs.cheap_u + costs.dear_u) / 2

    def edges(level: Array, start: Array, with_ties: bool) -> tuple[Array, Array]:
        is_open = present & ~flat & (least < level) & (level < most)
        whole = np.where(flat, least < level + (_TIE if with_ties else -_TIE), most <= level)
        u = costs.towards(level, start, is_open)
        return np.where(is_open, costs.at(u)[1], np.where(whole, dear, cheap)), u

    def held(edge: Array) -> Array:
        return np.asarray(measure.between(cheap, edge).sum(axis=0))

    top = np.where(present, most, -1e300).max(axis=0)
    ends = np.sort(np.where(np.vstack([present, present]), np.vstack([least, most]), top), axis=0)
    columns = np.arange(len(amount))
    below, above = np.full(len(amount), -1), np.full(len(amount), len(ends) - 1)
    while (undecided := above - below > 1).any():
        trial = (below + above + 1) // 2
        enough = held(edges(ends[trial, columns], middle, with_ties=True)[0]) >= amount
        above = np.where(undecided & enough, trial, above)
        below = np.where(undecided & ~enough, trial, below)
    low, high = ends[np.maximum(below, 0), columns], ends[above, columns]

    edge, _ = edges(high, middle, with_ties=False)
    lacking = amount - held(edge)
    tied = present & flat & (np.abs(least - high) <= _TIE) & (lacking > 0)
    offered = (measure.between(cheap, dear) * tied).sum(axis=0)
    share = np.where(tied, clamp(lacking, 0.0, offered) / (offered + 1e-300), 1.0)
    edge, level = np.where(tied, dear, edge), high
    is_open = present & ~flat & (least <= low) & (high <= most) & (lacking < 0)
    if is_open.any():
        edge, level = _settle(costs, measure, lambda w: held(w) - amount, edge, is_open, low, high)
    return edge, share, level


def _settle(
    costs: _Costs,
    measure: _Chance,
    surplus: Callable[[Array], Array],
    edge: Array,
    is_open: Mask,
    low: Array,
    high: Array,
) -> tuple[Array, Array]:
    """The edges and the level, between `low` and `high`, at which the surplus is 0.

    Below a turning point, the edges move as the square root of the level's distance from it. So
    the search is in  depth = sqrt(high - level),  by Newton's method within a bracket.
    """
    shallow: Array = np.zeros_like(high)
    deep: Array = np.sqrt(high - low)
    depth: Array = np.minimum(deep / 2, 1.0)
    last_step = deep
    u: Array = (costs.cheap_u + costs.dear_u) / 2
    busy = is_open.any(axis=0)
    level: Array = high
    pace: Array = np.zeros_like(edge)
    direction = np.sign(costs.dear - costs.cheap)
    for _ in range(_MAX_STEPS):
        trial = high - depth * depth
        u = costs.towards(trial, u, is_open & busy)
        _, w, cost_slope, w_slope = costs.at(u)
        w = np.where(is_open, w, edge)
        speed = is_open * np.abs(w_slope) / (np.abs(cost_slope) + 1e-3 * _TIE)  # of w, by the level
        excess = surplus(w)
        drop = _ratio(excess, (measure.at(w) * speed).sum(axis=0))
        small = (np.abs(drop) * speed).max(axis=0) < _SETTLED
        edge, level = np.where(busy, w, edge), np.where(busy, trial - small * drop, level)
        pace = np.where(busy, speed, pace)
        shallow, deep = np.where(excess > 0, depth, shallow), np.where(excess > 0, deep, depth)
        if not (busy := busy & ~small & (deep - shallow > 1e-15 * deep)).any():
            break
        ahead = depth + drop / (2 * depth + 1e-280)
        trusted = (shallow < ahead) & (ahead < deep) & (np.abs(ahead - depth) < 0.8 * last_step)
        ahead = np.where(busy, np.where(trusted, ahead, (shallow + deep) / 2), depth)
        depth, last_step = ahead, np.abs(ahead - depth)
    # The last steps are taken in w: near a tie, the level has too few digits for them.
    ends = np.minimum(costs.cheap, costs.dear), np.maximum(costs.cheap, costs.dear)
    for _ in range(_MAX_STEPS):
        step = pace * _ratio(surplus(edge), (measure.at(edge) * pace).sum(axis=0))
        edge, before = clamp(edge - direction * clamp(step, -1.0, 1.0), *ends), edge
        if not (pace := pace * (np.abs(edge - before).max(axis=0) > _SETTLED)).any():
            break
    return edge, level


def _ratio(excess: Array, rate: Array) -> Array:
    """A Newton step, which stays finite where the rate is 0."""
    return excess / np.maximum(rate, 1e-20 * np.abs(excess) + 1e-300)
