"""The cheapest states that hold a given probability, or that a given budget buys.

These are the states whose cost is below a threshold. Arrays have the axes (segment, problem).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..._core.types import Array, Mask
from ..._numerics import normal
from ..._numerics.arrays import clamp
from ..._numerics.floating import TINY, TINY_SCALE
from ..._numerics.roots import Probe, newton_in_brackets
from .cost_curves import LEAST_SLOPE, MAX_NEWTON_STEPS, NEWTON_TOLERANCE, CostCurves
from .pieces import STATE_REACH, Segments, StatePieces, cut_into_segments
from .segments import TIE

_LONGEST_STEP = 1e20  # of Newton's method, where nothing is gained by moving: finite, and refused
_LONGEST_POLISH = 1.0  # of a last step, in w


class SuccessSet(NamedTuple):
    """Of each segment, `share` of the states from its cheap end to `edge` is covered.

    The share is below 1 only where all of a segment's states cost exactly the threshold.
    """

    segments: Segments
    edge: Array
    share: Array
    log_threshold: Array  # for each problem, the log cost of the costliest state covered

    def columns(self, kept: Any) -> "SuccessSet":
        return SuccessSet(
            segments=self.segments.columns(kept),
            edge=self.edge[:, kept],
            share=self.share[:, kept],
            log_threshold=self.log_threshold[kept],
        )

    def covered_pieces(self) -> StatePieces:
        """The states that are covered, in whole or in part."""
        cheap = self.segments.cheap
        low = np.minimum(cheap, self.edge)
        high = np.maximum(cheap, self.edge)
        return self.segments.pieces._replace(low=low, high=high)

    def probability(self) -> Array:
        return np.asarray((self.share * normal.mass(self.segments.cheap, self.edge)).sum(axis=0))


class _Measure(NamedTuple):
    """What is added up over the states that are covered: their probability, or their price."""

    between: Callable[[Array, Array], Array]  # two states of each segment
    density: Callable[[Array], Array]


_PROBABILITY = _Measure(between=normal.mass, density=normal.density)


def success_set_with_probability(pieces: StatePieces, probability: Array) -> SuccessSet:
    """The cheapest states that pay, and together hold this much probability."""
    segments = cut_into_segments(pieces)
    lines = segments.pieces

    # A put or a call mostly has one segment, whose edge is a normal quantile.
    edge = _edge_that_holds(segments, probability)
    log_costs = np.log(np.maximum(lines.payment(edge), TINY)) - lines.sharpe * edge
    found = SuccessSet(
        segments=segments,
        edge=edge,
        share=np.ones_like(edge),
        log_threshold=np.where(segments.is_present, log_costs, -np.inf).max(axis=0),
    )

    # Pure cash or pure stock can have the same cost in all states, which must then share alike.
    is_pure = lines.weight * lines.intercept == 0
    pure_slope = np.where(lines.weight == 0, lines.sharpe, lines.deviation - lines.sharpe)
    is_flat = is_pure & (np.abs(pure_slope) * 2 * STATE_REACH < TIE)
    needs_search = (segments.is_present.sum(axis=0) > 1) | is_flat.any(axis=0)
    if needs_search.any():
        search = _Search(segments.columns(needs_search), _PROBABILITY, probability[needs_search])
        searched = search.run()
        found.edge[:, needs_search] = searched.edge
        found.share[:, needs_search] = searched.share
        found.log_threshold[needs_search] = searched.log_threshold
    return found


def success_set_for_budget(pieces: StatePieces, budget: Array) -> SuccessSet:
    """The cheapest states that together have this price today."""
    segments = cut_into_segments(pieces)
    lines = segments.pieces

    def price_between(one: Array, other: Array) -> Array:
        legs = lines.legs(one, other)
        return legs.cash + legs.stock

    price = _Measure(price_between, density=lambda w: lines.payment(w) * lines.state_price(w))
    return _Search(segments, price, budget).run()


def _edge_that_holds(segments: Segments, probability: Array) -> Array:
    """The state up to which each segment by itself holds this probability, or its costly end."""
    pieces, cheap, costly = segments
    side = np.where(cheap > 0, -1.0, 1.0)  # the upper tail is mirrored, to keep its digits
    at_edge = ndtr(side * cheap) + side * np.sign(costly - cheap) * probability
    return clamp(side * ndtri(clamp(at_edge, 0.0, 1.0)), pieces.low, pieces.high)


class _Search:
    """Finds the threshold below which the states' measure adds up to `amount`.

    That sum rises with the threshold. It has a kink at the cost of each segment's end, and a jump
    at the cost of a flat segment. So those costs are searched first. Between two neighbours among
    them the same segments are "open", with an edge inside them, and Newton's method meets no kink.
    """

    def __init__(self, segments: Segments, measure: _Measure, amount: Array) -> None:
        self._segments = segments
        self._measure = measure
        self._amount = amount
        self._curves = CostCurves(segments)
        self._least = self._curves.at(self._curves.cheap_u).log_cost
        self._most = self._curves.at(self._curves.costly_u).log_cost
        self._is_flat = self._most - self._least < TIE
        self._is_sloped = segments.is_present & ~self._is_flat

    def run(self) -> SuccessSet:
        segments = self._segments
        low, high = self._bracket()
        edge = self._edges(high, with_ties=False)
        lacking = -self._surplus(edge)

        # Either the flat segments that cost exactly `high` make up what is lacking...
        costs_high = np.abs(self._least - high) <= TIE
        is_tied = segments.is_present & self._is_flat & costs_high & (lacking > 0)
        on_offer = (self._measure.between(segments.cheap, segments.costly) * is_tied).sum(axis=0)
        share = np.where(is_tied, clamp(lacking, 0.0, on_offer) / (on_offer + TINY), 1.0)
        edge = np.where(is_tied, segments.costly, edge)

        # ...or the threshold lies strictly between the two.
        log_threshold = high
        is_open = self._is_sloped & (self._least <= low) & (high <= self._most) & (lacking < 0)
        if is_open.any():
            edge, log_threshold = self._settle(edge, is_open, low, high)
        return SuccessSet(segments=segments, edge=edge, share=share, log_threshold=log_threshold)

    def _surplus(self, edge: Array) -> Array:
        """By how much the states up to these edges pass the amount."""
        covered = self._measure.between(self._segments.cheap, edge)
        return np.asarray(covered.sum(axis=0) - self._amount)

    def _edges(self, log_threshold: Array, *, with_ties: bool) -> Array:
        """`with_ties` counts a flat segment in if it costs exactly the threshold."""
        is_open = self._is_sloped & (self._least < log_threshold) & (log_threshold < self._most)
        u = self._curves.solve(log_threshold, self._curves.middle_u, is_open)
        flat_is_in = self._least < log_threshold + (TIE if with_ties else -TIE)
        is_in = np.where(self._is_flat, flat_is_in, self._most <= log_threshold)
        at_an_end = np.where(is_in, self._segments.costly, self._segments.cheap)
        return np.where(is_open, self._curves.at(u).w, at_an_end)

    def _bracket(self) -> tuple[Array, Array]:
        """Among the log costs of the segments' ends, the two around the threshold, by bisection.

        They are the same one if the lowest is enough already.
        """
        is_present = self._segments.is_present
        highest = np.where(is_present, self._most, -1 / TINY).max(axis=0)
        ends = np.where(is_present, [self._least, self._most], highest)
        ends = np.sort(np.concatenate(ends), axis=0)

        problems = np.arange(len(self._amount))
        below = np.full(len(problems), -1)
        above = np.full(len(problems), len(ends) - 1)
        while (is_undecided := above - below > 1).any():
            trial = (below + above + 1) // 2
            is_enough = self._surplus(self._edges(ends[trial, problems], with_ties=True)) >= 0
            above = np.where(is_undecided & is_enough, trial, above)
            below = np.where(is_undecided & ~is_enough, trial, below)
        return ends[np.maximum(below, 0), problems], ends[above, problems]

    def _settle(self, edge: Array, is_open: Mask, low: Array, high: Array) -> tuple[Array, Array]:
        """The edges and the log threshold, between `low` and `high`, at which the surplus is 0.

        Below a peak of the cost, the edges move as the square root of the threshold's distance from
        it. So Newton's method runs in  depth = sqrt(high - log threshold).
        """
        u: Array = self._curves.middle_u
        log_threshold = high
        speeds: Array = np.zeros_like(edge)  # of the edges, by the log threshold

        def probe(depth: Array, active: Mask) -> Probe:
            nonlocal u, edge, log_threshold, speeds
            trial = high - depth * depth
            u = self._curves.solve(trial, u, is_open & active)
            point = self._curves.at(u)
            edge = np.where(is_open & active, point.w, edge)
            speed = np.abs(point.w_slope) / (np.abs(point.log_cost_slope) + LEAST_SLOPE)
            speeds = np.where(is_open & active, speed, speeds)

            drop = self._threshold_excess(edge, speeds)
            is_settled = (np.abs(drop) * speeds).max(axis=0) < NEWTON_TOLERANCE
            log_threshold = np.where(active, trial - is_settled * drop, log_threshold)
            step = drop / (2 * depth + TINY_SCALE)
            return Probe(is_below_root=drop > 0, step=step, is_settled=is_settled)

        deepest = np.sqrt(high - low)
        newton_in_brackets(
            probe,
            start=np.minimum(deepest / 2, 1.0),
            low=np.zeros_like(high),
            high=deepest,
            active=np.asarray(is_open.any(axis=0)),
            max_rounds=MAX_NEWTON_STEPS,
        )
        return self._polished(edge, speeds), log_threshold

    def _polished(self, edge: Array, speeds: Array) -> Array:
        """The edges, refined by Newton steps in w itself.

        Near a tie, the threshold has too few digits to place them. `speeds` are the edges' slopes
        by the log threshold. A problem that has settled gets speeds of 0, which stops it.
        """
        pieces, cheap, costly = self._segments
        uphill = np.sign(costly - cheap)
        for _ in range(MAX_NEWTON_STEPS):
            overshoot = speeds * self._threshold_excess(edge, speeds)
            step = uphill * clamp(overshoot, -_LONGEST_POLISH, _LONGEST_POLISH)
            moved = clamp(edge - step, pieces.low, pieces.high)
            speeds = speeds * (np.abs(moved - edge).max(axis=0) > NEWTON_TOLERANCE)
            edge = moved
            if not speeds.any():
                break
        return edge

    def _threshold_excess(self, edge: Array, speeds: Array) -> Array:
        """By how much the log threshold is too high, to first order: Newton's step."""
        surplus = self._surplus(edge)
        slope = (self._measure.density(edge) * speeds).sum(axis=0)
        return np.asarray(surplus / np.maximum(slope, np.abs(surplus) / _LONGEST_STEP + TINY))
