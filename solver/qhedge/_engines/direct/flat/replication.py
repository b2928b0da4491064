"""A book's quotes at given probabilities: the reference's closed form, plus the frictions' premium.

Arrays have an entry for each trade. Today's state w is the log spot in deviations. A price has two
slopes by it. The "exposure" holds the claim fixed, and gives the hedge: it is the money in the
stock times the deviation. The "slope" holds the probability fixed, and gives the delta.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

import numpy as np

from ...._core.types import Array, Indices, Mask
from ...._models.one_rate.hedges import Claim
from ...._models.one_rate.pieces import StatePieces
from ...._numerics.floating import TINY
from ...._results.quote import Quote
from ...hedge_gap import exposure_gap
from .book import Book
from .duality_gap import DualityGap, duality_gap
from .lattice import MOST_STEPS, Claims, LatticePair, Premium, missed_premium, steps_for
from .reference import AllCorners, reference_in

_TOO_COARSE = 4e-4  # of the full price: a lattice with more error is run again, with more steps
_REFINEMENT = 4  # times the steps, when that happens
_FULL_HEDGE_STEPS = 2  # times those of the quantile hedge
# A block of trades should stay in the processor's cache. A lattice takes about 4 * steps**2 values
# for its nodes, and 30 * steps for the last values of each piece.
_BLOCK_VALUES = 150_000
_Record = TypeVar("_Record", bound=tuple[Array, ...])


class Choices(NamedTuple):
    """What is chosen by a comparison. Bumped trades keep it, or their prices would jump.

    Only `quote` refines it, and bumped trades ask for prices alone.
    """

    corner: Indices  # the reference market
    steps: Indices  # of the lattice
    full_steps: Indices  # of the full hedge's


class Quoted(NamedTuple):
    quote: Quote[Array]  # with its bounds
    choices: Choices
    even_share: Array  # where the hedge covers one share of every state, that share; and else NaN


class Funded(NamedTuple):
    """A hedge's figures under the frictions."""

    price: Array
    exposure: Array
    price_error: Array
    exposure_error: Array
    lower_bound: Array  # of the optimum
    edge_mass: Array  # as in DualityGap
    slope: Array  # of the price by today's w, at a fixed probability
    marginal_price: Array


class LatticeResults(NamedTuple):
    """All that the lattices say about a claim on the success set."""

    premium: Premium
    duality: DualityGap
    deflator_at_strikes: Array  # the deflator over the reference's, with the axes (strike, trade)


class Replication:
    """The hedge that replicates each trade's payoff on its reference market's success set."""

    def __init__(self, book: Book, probability: Array, choices: Choices | None = None) -> None:
        self.book = book
        self.probability = probability
        self._corners = book.corners()
        self._friction = self._corners.sharpe[-1] - self._corners.sharpe[0]
        if choices:
            self.reference = reference_in(book, self._corners, choices.corner, probability)
        else:
            self.reference = self._all_corners.costliest(probability)
            steps = steps_for(self._friction, book.deviation)
            choices = Choices(self.reference.corner, steps, full_steps=_FULL_HEDGE_STEPS * steps)
        self.choices = choices
        self.is_certain = probability >= 1
        self.is_partial = ~self.is_certain & (probability > self.reference.hedges.free_probability)

    def reference_price(self) -> Array:
        """The hedge's price in the reference market."""
        partial_price = self.is_partial * self.reference.claim.price
        return np.where(self.is_certain, self.reference.hedges.full.price, partial_price)

    def premium_price(self) -> Array:
        """What the frictions add to that."""
        hedges = self.reference.hedges
        partial = self._premium(self._lattice_claims(), self.choices.steps, self.is_partial)
        full = self._full_premium(hedges.paying_pieces, hedges.full, self.is_certain)
        return partial.price + full.price

    def quote(self) -> Quoted:
        """The cheaper of two hedges: that of the success set, and a share of the full hedge.

        The second covers the same share of every state. It can win where many states cost about
        the same, and at a probability of 1 it is the full hedge.
        """
        one_rate = self._reference_quote()
        full = self._full_hedge(one_rate)
        hedge, choices = self._success_set_hedge(one_rate)

        paying = np.maximum(1 - one_rate.free_probability, TINY)
        to_buy = np.maximum(self.probability - one_rate.free_probability, 0.0)
        share = np.where(self.is_certain, 1.0, to_buy / paying)
        is_even = self.is_certain | (share * full.price < hedge.price)
        if is_even.any():
            even = self._share_of(full, share, paying, hedge)
            hedge = _where(is_even, _where(self.is_certain, full, even), hedge)
        return Quoted(
            quote=self._as_quote(one_rate, hedge, full.price, rounding=one_rate.error_estimate),
            choices=choices,
            even_share=np.where(is_even, share, math.nan),
        )

    @cached_property
    def _all_corners(self) -> AllCorners:
        return AllCorners(self.book, self._corners)

    def _reference_quote(self) -> Quote[Array]:
        _, hedges, success, claim = self.reference
        return hedges.quote(success, claim, self.probability, self.book.has_bounded_cost)

    def _lattice_claims(self) -> Claims:
        """What the lattice replicates: the payoff on the success set."""
        _, _, success, claim = self.reference
        return Claims(
            pieces=success.covered_pieces(),
            share=success.share,
            price=claim.price,
            exposure=claim.exposure,
        )

    def _success_set_hedge(self, one_rate: Quote[Array]) -> tuple[Funded, Choices]:
        """That hedge under the frictions, and the choices that it was finally priced with."""
        _, hedges, _, claim = self.reference
        claims = self._lattice_claims()
        steps = self.choices.steps
        results = self._lattice_results(claims, steps, self.is_partial, one_rate.marginal_price)

        is_inaccurate = results.premium.price_error > _TOO_COARSE * one_rate.full_hedge_price
        again = is_inaccurate & (steps < MOST_STEPS)
        if again.any():
            steps = np.where(again, np.minimum(_REFINEMENT * steps, MOST_STEPS), steps)
            finer = self._lattice_results(claims, steps, again, one_rate.marginal_price)
            results = LatticeResults(
                premium=_where(again, finer.premium, results.premium),
                duality=_where(again, finer.duality, results.duality),
                deflator_at_strikes=np.where(
                    again, finer.deflator_at_strikes, results.deflator_at_strikes
                ),
            )

        # An optimal set's own move adds nothing to the slope (the envelope theorem), which leaves
        # the stock that is paid on it, and the payoff's jumps. This set is optimal only in the
        # reference market, so the delta is approximate. A jump counts only up to the threshold, the
        # most that is paid for any state. `stock_premium` is what frictions add to the stock paid.
        premium, duality, deflator_at_strikes = results
        slope = self.book.deviation * (claim.stock + duality.stock_premium)
        finite_threshold = np.minimum(duality.threshold, 1 / TINY)  # it may multiply a 0
        slope += hedges.jump_slopes(finite_threshold, deflator_at_strikes)
        price = one_rate.price + premium.price
        hedge = Funded(
            price=price,
            exposure=self.is_partial * claim.exposure + premium.exposure,
            price_error=premium.price_error,
            exposure_error=premium.exposure_error,
            lower_bound=np.maximum(one_rate.price, price - premium.price_error - duality.gap),
            edge_mass=duality.edge_mass,
            slope=self.is_partial * slope,
            marginal_price=duality.threshold,
        )
        return hedge, self.choices._replace(steps=steps)

    def _full_hedge(self, one_rate: Quote[Array]) -> Funded:
        """The full hedge under the frictions. It has a reference corner of its own."""
        corner, claim = self._all_corners.costliest_full_hedge()
        markets = self._corners.at(corner, np.arange(self.book.size))
        pieces = self.book.state_pieces(self.book.at_risk, markets)
        premium = self._full_premium(pieces, claim, wanted=claim.price > 0)
        price = claim.price + premium.price
        exposure = claim.exposure + premium.exposure
        return Funded(
            price=price,
            exposure=exposure,
            price_error=premium.price_error,
            exposure_error=premium.exposure_error,
            lower_bound=np.maximum(claim.price, price - premium.price_error),
            edge_mass=np.zeros_like(price),
            slope=exposure,
            marginal_price=one_rate.marginal_price,
        )

    def _share_of(self, full: Funded, share: Array, paying: Array, other: Funded) -> Funded:
        """The hedge of one share of every state that pays, which is  1 - (1 - p) / paying.

        The `other` hedge, of the success set, has the figures of the optimum.
        """
        share_slope = (1 - share) / paying * self.reference.hedges.paying_slope()
        return Funded(
            price=share * full.price,
            exposure=share * full.exposure,
            price_error=share * full.price_error,
            exposure_error=share * full.exposure_error,
            lower_bound=np.minimum(other.lower_bound, share * full.price),
            edge_mass=other.edge_mass,
            slope=share * full.slope + share_slope * full.price,
            marginal_price=full.price / paying,
        )

    def _as_quote(
        self, one_rate: Quote[Array], hedge: Funded, full_price: Array, rounding: Array
    ) -> Quote[Array]:
        """The error estimates cover both the lattice's error and the distance to the optimum."""
        deviation = self.book.deviation
        per_share = deviation * self.book.spot
        error = np.maximum(hedge.price - hedge.lower_bound, hedge.price_error)
        gap = hedge.price - hedge.lower_bound
        to_optimum = exposure_gap(gap, hedge.edge_mass, hedge.price, most=full_price)
        exposure_error = hedge.exposure_error + (self.probability < 1) * to_optimum
        return Quote(
            price=hedge.price,
            probability=self.probability,
            full_hedge_price=full_price,
            free_probability=one_rate.free_probability,
            shares=hedge.exposure / per_share,
            cash=hedge.price - hedge.exposure / deviation,
            delta=hedge.slope / per_share + 0.0,
            marginal_price=hedge.marginal_price,
            error_estimate=error + rounding,
            hedge_error_estimate=(exposure_error + rounding) / per_share,
            lower_bound=np.maximum(hedge.lower_bound - rounding, 0.0),
            upper_bound=hedge.price + hedge.price_error + rounding,
        )

    def _lattice_results(
        self, claims: Claims, steps: Indices, wanted: Mask, marginal: Array
    ) -> LatticeResults:
        """Trades that get no lattice keep the reference's `marginal` price, with nothing added."""
        strikes = self.reference.hedges.strikes
        premium = self._no_premium()
        duality = DualityGap(
            gap=np.zeros_like(marginal),
            threshold=marginal.copy(),
            edge_mass=np.zeros_like(marginal),
            stock_premium=np.zeros_like(marginal),
        )
        deflator_at_strikes = np.ones(strikes.shape)
        for block, lattices in self._lattices(claims, steps, wanted):
            success = self.reference.success.columns(block)
            is_partial = self.is_partial[block]
            deflator = lattices.deflator_ratio()
            found = duality_gap(success, np.where(is_partial, marginal[block], 0.0), deflator)
            missed = missed_premium(success, self._friction[block], steps[block])

            _put(premium, block, lattices.premium())
            premium.price_error[block] += is_partial * missed
            duality.gap[block] = is_partial * found.gap
            duality.threshold[block] = np.where(is_partial, found.threshold, marginal[block])
            duality.edge_mass[block] = found.edge_mass
            duality.stock_premium[block] = found.stock_premium
            deflator_at_strikes[:, block], _ = deflator.at(strikes[:, block])
        return LatticeResults(
            premium=premium, duality=duality, deflator_at_strikes=deflator_at_strikes
        )

    def _full_premium(self, pieces: StatePieces, full: Claim, wanted: Mask) -> Premium:
        share = np.ones_like(pieces.low)
        claims = Claims(pieces=pieces, share=share, price=full.price, exposure=full.exposure)
        needs_lattice = wanted & ~self.book.keeps_one_corner()
        return self._premium(claims, self.choices.full_steps, needs_lattice)

    def _premium(self, claims: Claims, steps: Indices, wanted: Mask) -> Premium:
        """0 for the trades that are not wanted."""
        premium = self._no_premium()
        for block, lattices in self._lattices(claims, steps, wanted):
            _put(premium, block, lattices.premium())
        return premium

    def _no_premium(self) -> Premium:
        return Premium._make(np.zeros((len(Premium._fields), self.book.size)))

    def _lattices(
        self, claims: Claims, steps: Indices, wanted: Mask
    ) -> Iterator[tuple[Indices, LatticePair]]:
        """The wanted trades that have frictions, in blocks that share a number of steps."""
        needs_lattice = wanted & (self._friction > 0)
        for count in set(steps[needs_lattice].tolist()):
            trades = np.flatnonzero(needs_lattice & (steps == count))
            values_per_trade = count * (4 * count + 30 * len(claims.share))
            blocks = min(math.ceil(len(trades) * values_per_trade / _BLOCK_VALUES), len(trades))
            for block in np.array_split(trades, blocks):
                corners = self._corners.at(slice(None), block)
                yield block, LatticePair(claims.columns(block), corners, count)


def _where(condition: Mask, yes: _Record, no: _Record) -> _Record:
    """np.where, for each field of two records."""
    return cast(_Record, type(yes)._make(np.where(condition, yes, no)))  # type: ignore[attr-defined]


def _put(record: _Record, block: Indices, values: _Record) -> None:
    """Writes a block's figures into those of the whole book."""
    for whole, part in zip(record, values, strict=True):
        whole[block] = part
