"""Quotes under a cap on the shortfall.

The claim is the guaranteed part of the payoff, plus the part at risk on the success set. Their
hedges net against each other under frictions, so one lattice prices both. The guaranteed part costs
the same in the price and in its lower bound, so the duality gap is that of the part at risk.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...._core.types import Array, Mask
from ...._models.one_rate.hedges import OneRateHedges
from .book import Book
from .lattice import Claims
from .replication import Choices, Funded, Quoted, Replication

_SPOT_BUMP = 1e-3  # in deviations, for the delta
_GUARANTEE_ROUNDING = 1e-10  # of the price, as the closed form's own is of the full price


def replication_of(book: Book, probability: Array, choices: Choices | None = None) -> Replication:
    kind = CappedReplication if book.guaranteed else Replication
    return kind(book, probability, choices)


def guarantee_price(book: Book) -> Array | float:
    """What a hedge costs at a probability of 0."""
    return CappedReplication(book, np.zeros(book.size)).price() if book.guaranteed else 0.0


class CappedReplication(Replication):
    def __init__(self, book: Book, probability: Array, choices: Choices | None = None) -> None:
        super().__init__(book, probability, choices)
        assert book.guaranteed
        markets = self._corners.at(self.choices.corner, np.arange(book.size))
        self._guarantee = OneRateHedges(book.state_pieces(book.guaranteed, markets), book.spot)

    def reference_price(self) -> Array:
        return super().reference_price() + self._guarantee.full.price

    def premium_price(self) -> Array:
        return self._premium(self._claims(), self.choices.steps, self._every_trade()).price

    def price(self) -> Array:
        return self.reference_price() + self.premium_price()

    def quote(self) -> Quoted:
        reference = self._reference_quote()
        claims = self._claims()
        premium, duality, _ = self._lattice_results(
            claims, self.choices.steps, self._every_trade(), reference.marginal_price
        )
        price = claims.price + premium.price
        hedge = Funded(
            price=price,
            exposure=claims.exposure + premium.exposure,
            price_error=premium.price_error,
            exposure_error=premium.exposure_error,
            lower_bound=np.maximum(claims.price, price - premium.price_error - duality.gap),
            edge_mass=duality.edge_mass,
            slope=self._slope(),
            marginal_price=duality.threshold,
        )
        full_price = np.maximum(CappedReplication(self.book, np.ones_like(price)).price(), price)
        rounding = reference.error_estimate + _GUARANTEE_ROUNDING * price
        return Quoted(
            quote=self._as_quote(reference, hedge, full_price, rounding),
            choices=self.choices,
            even_share=np.where(self.is_certain, 1.0, math.nan),
        )

    def _every_trade(self) -> Mask:
        return np.ones(self.book.size, bool)

    def _slope(self) -> Array:
        """Of the price by today's w at a fixed probability, from a bump of the spot either way."""
        book = self.book
        bump = _SPOT_BUMP * np.minimum(book.deviation, 1.0)

        def price_at(spot: Array) -> Array:
            moved = book._replace(spot=spot)
            return CappedReplication(moved, self.probability, self.choices).price()

        rise = price_at(book.spot + bump * book.spot) - price_at(book.spot - bump * book.spot)
        return np.asarray(rise / (2 * bump) * book.deviation)

    def _claims(self) -> Claims:
        """The guaranteed part; and of the part at risk, all of it or else the success set."""
        _, at_risk, success, claim = self.reference
        groups = self._guarantee.paying_pieces, at_risk.paying_pieces, success.covered_pieces()
        shares = 1.0, self.is_certain, self.is_partial * success.share

        def stacked(by_group: Iterable[Any]) -> Array:
            pairs = zip(by_group, groups, strict=True)
            return np.concatenate([np.broadcast_to(rows, group.low.shape) for rows, group in pairs])

        pieces = groups[0]._replace(
            low=stacked(group.low for group in groups),
            high=stacked(group.high for group in groups),
            intercept=stacked(group.intercept for group in groups),
            weight=stacked(group.weight for group in groups),
        )
        exposure = np.where(
            self.is_certain, at_risk.full.exposure, self.is_partial * claim.exposure
        )
        return Claims(
            pieces=pieces,
            share=stacked(shares),
            price=self.reference_price(),
            exposure=self._guarantee.full.exposure + exposure,
        )
