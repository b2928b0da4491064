"""Each trade's reference market: the corner in which its closed-form price is highest."""

from typing import NamedTuple

import numpy as np

from ...._core.types import Array, Indices
from ...._models.one_rate.hedges import Claim, OneRateHedges, claim_on
from ...._models.one_rate.success_sets import SuccessSet
from .book import Book, OneRateMarkets


class Reference(NamedTuple):
    """The closed form of each trade's part at risk, in one of its corner markets."""

    corner: Indices
    hedges: OneRateHedges
    success: SuccessSet
    claim: Claim  # the payoff on the success set


class AllCorners:
    """A book's closed forms in all three corners, as one problem for each corner and trade."""

    def __init__(self, book: Book, corners: OneRateMarkets) -> None:
        self._shape = corners.sharpe.shape
        tripled = book.repeated(len(corners.sharpe))
        markets = OneRateMarkets(corners.sharpe.ravel(), corners.interest.ravel())
        self._hedges = OneRateHedges(tripled.state_pieces(tripled.at_risk, markets), tripled.spot)
        self._guarantees: Array | float = 0.0
        if tripled.guaranteed:
            pieces = tripled.state_pieces(tripled.guaranteed, markets)
            self._guarantees = np.sum(pieces.legs(pieces.low, pieces.high), axis=(0, 1))

    @property
    def free_probability(self) -> Array:
        """For each trade. It is the same in every corner."""
        return np.asarray(self._hedges.free_probability.reshape(self._shape)[0])

    def costliest(self, probability: Array) -> Reference:
        """The reference for these probabilities. Any guaranteed part counts towards the price."""
        hedges = self._hedges
        probabilities = self._in_each_corner(probability)
        success = hedges.success_set(probabilities)
        claim = claim_on(success)
        prices = np.where(probabilities < 1, claim.price, hedges.full.price) + self._guarantees
        corner, chosen = self._highest(prices)
        return Reference(
            corner=corner,
            hedges=hedges.columns(chosen),
            success=success.columns(chosen),
            claim=Claim._make(figure[chosen] for figure in claim),
        )

    def costliest_full_hedge(self) -> tuple[Indices, Claim]:
        """The corner in which the whole part at risk costs most, and that part as a claim there."""
        full = self._hedges.full
        corner, chosen = self._highest(full.price)
        return corner, Claim._make(figure[chosen] for figure in full)

    def least_probability(self, budgets: Array) -> Array:
        """The least that each budget buys in any corner. Under frictions it buys no more."""
        spare = np.maximum(self._in_each_corner(budgets) - self._guarantees, 0.0)
        bought = self._hedges.probability(spare, is_bounded=lambda: False).probability
        return np.asarray(bought.reshape(self._shape).min(axis=0))

    def _in_each_corner(self, by_trade: Array) -> Array:
        return np.tile(by_trade, self._shape[0])

    def _highest(self, prices: Array) -> tuple[Indices, Indices]:
        """For each trade, the corner with the highest of these prices, and that problem's index."""
        trades = self._shape[1]
        corner = prices.reshape(self._shape).argmax(axis=0)
        return corner, corner * trades + np.arange(trades)


def reference_in(
    book: Book, corners: OneRateMarkets, corner: Indices, probability: Array
) -> Reference:
    """For a corner that has been chosen already."""
    markets = corners.at(corner, np.arange(book.size))
    hedges = OneRateHedges(book.state_pieces(book.at_risk, markets), book.spot)
    success = hedges.success_set(probability)
    return Reference(corner=corner, hedges=hedges, success=success, claim=claim_on(success))
