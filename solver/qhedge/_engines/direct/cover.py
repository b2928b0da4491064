"""A book's quotes at given probabilities."""

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._core.types import Array, Indices, Mask
from ..._models.one_rate.hedges import Claim, StateMarkets
from ..._models.one_rate.success_sets import Problems
from ..._results.quote import Quote
from .book import Book
from .bracket import bracket
from .lattice import MOST_STEPS, Claims, Premium, hidden_premium, premium, steps_for

_ROUGH = 4e-4  # of the full price: a lattice with more error is run again with four times the steps
_LATTICE_NODES = 150_000  # of a block, roughly: its arrays should stay in the cache


class Choice(NamedTuple):
    """For each trade, what is chosen by a comparison, and would make bumped prices jump."""

    corner: Indices
    steps: Indices
    full_steps: Indices


class _Cost(NamedTuple):
    price: Array
    exposure: Array
    price_error: Array
    exposure_error: Array
    slope: Array  # of the price by today's w, at a fixed probability
    lower: Array


_Blocks: TypeAlias = Iterator[tuple[Indices, Premium]]


class Cover:
    """The claim that is bought in each trade's base market."""

    def __init__(self, book: Book, probability: Array, choice: Choice | None = None) -> None:
        self.book, self.probability, count = book, probability, len(probability)
        self.tilts, self.discounts = tilts, discounts = book.corners()
        self.friction, trades = tilts[-1] - tilts[0], np.arange(count)
        if choice is None:
            each = np.tile(trades, len(tilts))
            books, corners = book.columns(each), (tilts.ravel(), discounts.ravel())
            markets = StateMarkets(books.problems(*corners), books.spot)
            bought = markets.buy_chance(probability[each])
            part = markets.claim(bought)
            prices = np.where(probability[each] < 1, part.price, markets.full.price)
            prices += books.base_prices(*corners)
            corner = prices.reshape(tilts.shape).argmax(axis=0)
            steps = steps_for(self.friction, book.deviation)
            choice = Choice(corner, steps, 2 * steps)
            self._fulls = (
                markets.full.price.reshape(tilts.shape),
                markets.full.exposure.reshape(tilts.shape),
            )
            chosen = corner * count + trades
            self.markets, self.bought = markets.columns(chosen), bought.columns(chosen)
            self.part = Claim(*(figure[chosen] for figure in part))
        else:
            pieces = book.problems(tilts[choice.corner, trades], discounts[choice.corner, trades])
            self.markets = StateMarkets(pieces, book.spot)
            self.bought = self.markets.buy_chance(probability)
            self.part = self.markets.claim(self.bought)
        self.choice = choice
        self.is_partial = (probability < 1) & (probability > self.markets.free)

    def base_price(self) -> Array:
        partial = self.is_partial * self.part.price
        return np.where(self.probability < 1, partial, self.markets.full.price)

    def added_price(self) -> Array:
        """What the frictions add to that."""
        added = np.zeros(len(self.probability))
        for at, found in self._premiums(self._claims(), self.is_partial):
            added[at] = found.price
        wanted = self.probability >= 1
        for at, found in self._full_premiums(self.markets.pieces, self.markets.full, wanted):
            added[at] = found.price
        return added

    def quote(self) -> dict[str, Array]:
        """The figures of a Quote, its bounds among them. It settles `choice` and `even_share`."""
        markets, book, probability = self.markets, self.book, self.probability
        base = markets.quote(self.bought, probability, book.has_bounded_cost, part=self.part)
        full, cost, marginal = self._full(), *self._partial(base)

        # On a ridge it can be cheaper to cover the same share of every state.
        certain, paying = probability >= 1, np.maximum(1 - markets.free, 1e-300)
        fraction = np.where(certain, 1.0, np.maximum(probability - markets.free, 0.0) / paying)
        even = certain | (fraction * full.price < cost.price)
        self.even_share = np.where(even, fraction, math.nan)
        if even.any():
            evenly = _Cost(*(fraction * figure for figure in full))._replace(
                slope=fraction * full.slope
                + full.price * (1 - fraction) / paying * markets.paying_slope(),
                lower=np.where(certain, full.lower, np.minimum(cost.lower, fraction * full.price)),
            )
            cost = _Cost(*np.where(even, evenly, cost))
            marginal = np.where(even & ~certain, full.price / paying, marginal)
        per_share, rounding = book.deviation * book.spot, base.error_estimate
        return base.to_dict() | {
            "price": cost.price,
            "full_hedge_price": full.price,
            "shares": cost.exposure / per_share,
            "cash": cost.price - cost.exposure / book.deviation,
            "delta": cost.slope / per_share + 0.0,
            "marginal_price": marginal,
            "error_estimate": np.maximum(cost.price - cost.lower, cost.price_error) + rounding,
            "hedge_error_estimate": (cost.exposure_error + rounding) / per_share,
            "lower_bound": np.maximum(cost.lower - rounding, 0.0),
            "upper_bound": cost.price + cost.price_error + rounding,
        }

    def _partial(self, base: Quote[Array]) -> tuple[_Cost, Array]:
        """The cost of the claim that is bought, and the marginal price."""
        markets, count = self.markets, len(base.price)
        added, (gap, stock) = np.zeros((4, count)), np.zeros((2, count))
        marginal, at_strikes = base.marginal_price.copy(), np.ones((len(markets.strikes), count))

        def run(wanted: Mask) -> None:
            for at, found in self._premiums(self._claims(), wanted, with_deflator=True):
                assert found.deflator
                added[:, at], bought = found[:4], self.bought.columns(at)
                added[2, at] += hidden_premium(bought, self.friction[at], self.choice.steps[at])
                gap[at], marginal[at], stock[at] = bracket(
                    bought, base.marginal_price[at], found.deflator
                )
                at_strikes[:, at] = found.deflator.at(markets.strikes[:, at])[0]

        run(self.is_partial)
        steps = self.choice.steps
        if (rough := (added[2] > _ROUGH * markets.full.price) & (steps < MOST_STEPS)).any():
            steps[rough] = np.minimum(4 * steps[rough], MOST_STEPS)
            run(rough)
        price, exposure = base.price + added[0], self.is_partial * self.part.exposure + added[1]
        slope = self.book.deviation * (self.part.stock + stock)
        slope += markets.at_jumps(np.minimum(marginal, 1e300), at_strikes)
        lower = np.maximum(base.price, price - added[2] - gap)
        return _Cost(price, exposure, added[2], added[3], self.is_partial * slope, lower), marginal

    def _full(self) -> _Cost:
        best, trades = self._fulls[0].argmax(axis=0), np.arange(len(self.probability))
        least, exposure = (figure[best, trades] for figure in self._fulls)
        figures = np.array([least, exposure, 0 * least, 0 * least])
        if not self.book.keeps_corner().all():
            pieces = self.book.problems(self.tilts[best, trades], self.discounts[best, trades])
            for at, found in self._full_premiums(pieces, Claim(least, least, exposure), least > 0):
                figures[:, at] += found[:4]
        price, exposure, error, exposure_error = figures
        return _Cost(
            price, exposure, error, exposure_error, exposure, np.maximum(least, price - error)
        )

    def _claims(self) -> Claims:
        return Claims(self.bought.parts(), self.bought.share, self.part.price, self.part.exposure)

    def _full_premiums(self, pieces: Problems, full: Claim, wanted: Mask) -> _Blocks:
        claims = Claims(pieces, np.ones_like(pieces.low), full.price, full.exposure)
        return self._premiums(claims, wanted & ~self.book.keeps_corner(), self.choice.full_steps)

    def _premiums(
        self,
        claims: Claims,
        wanted: Mask,
        steps: Indices | None = None,
        *,
        with_deflator: bool = False,
    ) -> _Blocks:
        """For blocks of the wanted trades that have frictions."""
        steps = (self.choice.steps if steps is None else steps) * (wanted & (self.friction > 0))
        for count in set(steps.tolist()) - {0}:
            trades = np.flatnonzero(steps == count)
            nodes = count * (4 * count + 30 * len(claims.share))
            for at in np.array_split(trades, math.ceil(len(trades) * nodes / _LATTICE_NODES)):
                if len(at):
                    block = Claims(
                        claims.parts.columns(at), *(part[..., at] for part in claims[1:])
                    )
                    corners = self.tilts[:, at], self.discounts[:, at]
                    yield at, premium(block, *corners, count, with_deflator=with_deflator)
