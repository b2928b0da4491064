"""Quotes under a cap on the shortfall.

The claim is the base, plus what is bought of the rest. The two net against each other under
frictions, so one lattice prices both. The base costs the same in both ends of the bracket.
"""

import math
from typing import Any

import numpy as np

from ..._core.types import Array
from ..._models.one_rate.hedges import StateMarkets
from .book import Book
from .bracket import bracket
from .cover import Choice, Cover
from .lattice import Claims, hidden_premium

_BUMP = 1e-3  # of the spot, in deviations, for the delta


def cover_of(book: Book, probability: Array, choice: Choice | None = None) -> Cover:
    return (CappedCover if book.has_base else Cover)(book, probability, choice)


def least_cost(book: Book) -> Array | float:
    """What a hedge costs at a probability of 0."""
    if not book.has_base:
        return 0.0
    cover = CappedCover(book, np.zeros(len(book.spot)))
    return cover.base_price() + cover.added_price()


class CappedCover(Cover):
    def __init__(self, book: Book, probability: Array, choice: Choice | None = None) -> None:
        super().__init__(book, probability, choice)
        at = self.choice.corner, np.arange(len(probability))
        self._base = StateMarkets(
            book.base().problems(self.tilts[at], self.discounts[at]), book.spot
        )

    def base_price(self) -> Array:
        return super().base_price() + self._base.full.price

    def added_price(self) -> Array:
        added = np.zeros(len(self.probability))
        for at, found in self._premiums(self._claims(), added == 0):
            added[at] = found.price
        return added

    def quote(self) -> dict[str, Array]:
        book, probability = self.book, self.probability
        figures = self._figures()
        self.even_share = np.where(probability >= 1, 1.0, math.nan)
        full = CappedCover(book, np.ones_like(probability))
        move = _BUMP * np.minimum(book.deviation, 1.0) * book.spot
        down, up = (
            CappedCover(book._replace(spot=book.spot + side * move), probability, self.choice)
            for side in (-1, 1)
        )
        rise = up.base_price() + up.added_price() - down.base_price() - down.added_price()
        full_price = np.maximum(full.base_price() + full.added_price(), figures["price"])
        return figures | {"delta": rise / (2 * move), "full_hedge_price": full_price}

    def _figures(self) -> dict[str, Array]:
        book, claims, count = self.book, self._claims(), len(self.probability)
        rest = self.markets.quote(
            self.bought, self.probability, book.has_bounded_cost, part=self.part
        )
        added, gap, marginal = np.zeros((4, count)), np.zeros(count), rest.marginal_price.copy()
        for at, found in self._premiums(claims, gap == 0, with_deflator=True):
            assert found.deflator
            added[:, at], bought, partial = found[:4], self.bought.columns(at), self.is_partial[at]
            added[2, at] += partial * hidden_premium(
                bought, self.friction[at], self.choice.steps[at]
            )
            width, level, _ = bracket(bought, np.where(partial, marginal[at], 0.0), found.deflator)
            gap[at], marginal[at] = partial * width, np.where(partial, level, marginal[at])
        price, exposure = claims.price + added[0], claims.exposure + added[1]
        per_share, rounding = book.deviation * book.spot, rest.error_estimate + 1e-10 * price
        lower = np.maximum(claims.price, price - added[2] - gap)
        return rest.to_dict() | {
            "price": price,
            "shares": exposure / per_share,
            "cash": price - exposure / book.deviation,
            "marginal_price": marginal,
            "error_estimate": np.maximum(price - lower, added[2]) + rounding,
            "hedge_error_estimate": (added[3] + rounding) / per_share,
            "lower_bound": np.maximum(lower - rounding, 0.0),
            "upper_bound": price + added[2] + rounding,
        }

    def _claims(self) -> Claims:
        certain, base, rest = self.probability >= 1, self._base, self.markets
        groups = base.pieces, rest.pieces, self.bought.parts()
        shares: tuple[Any, ...] = 1.0, certain, self.is_partial * self.bought.share
        rows = (
            np.concatenate(
                [np.broadcast_to(v, g.low.shape) for v, g in zip(of, groups, strict=True)]
            )
            for of in (*zip(*(group[:4] for group in groups), strict=True), shares)
        )
        low, high, intercept, weight, share = rows
        parts = base.pieces._replace(low=low, high=high, intercept=intercept, weight=weight)
        exposure = np.where(certain, rest.full.exposure, self.is_partial * self.part.exposure)
        return Claims(parts, share, self.base_price(), base.full.exposure + exposure)
