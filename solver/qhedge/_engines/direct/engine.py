"""The direct method as an engine. Others borrow its measures."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import cast

import numpy as np

from ..._core.cost import Cost
from ..._core.progress import Progress
from ..._core.types import Array, Indices
from ..._instruments.contract import Contract, flat_coefficients, is_flat, split_at_cap
from ..._markets.coefficients import Shift
from ..._markets.flatness import varying_fields
from ..._models.flat_model import Model
from ..._numerics.arrays import grouped
from ..._results.measures import MEASURES
from ..._results.quote import Quote
from ..._results.quote_arrays import gathered
from ..bumps import BUMPS, shifts, slopes
from ..interface import Engine, Source, Trades
from ..options import Options
from .book import Book
from .budgets import probabilities_for
from .capped import cover_of
from .cost import quote_cost
from .cover import Choice, Cover
from .uncovered import uncovered

_CHUNK = 8000  # trades times pieces at once, which bounds the memory
# Bumps, in the lattice's own units: small, since prices are smooth, and far above rounding.
_BUMP = 1e-4
# For gamma, in deviations. What the frictions add is linear between a lattice's changes of corner.
_NARROW, _WIDE = 1e-3, 0.1


class Direct(Engine):
    name = "direct"
    quotes_from = "solve"
    measures = MEASURES

    def refusal(self, contract: Contract) -> str | None:
        if not is_flat(contract):
            return (
                f'"direct" needs a flat market, without {varying_fields(contract.market)}; use dual'
            )
        return None

    def check(self, contract: Contract, options: Options) -> None:
        model = Model.of(flat_coefficients(contract), contract.maturity)
        model.check_grid_limits() if model.friction else model.check_closed_form_limits()

    def cost(
        self, contract: Contract, options: Options, measures: Collection[str], *, is_budget: bool
    ) -> Cost:
        return quote_cost(contract, measures, is_budget=is_budget)

    def policy(self, contract: Contract, options: Options, spot: float) -> Source:
        return "quotes"

    def quote(
        self, trades: Trades, options: Options, measures: Collection[str], progress: Progress
    ) -> Quote[Array]:
        parts, done = [], 0
        for at in _chunks(trades.contracts, _CHUNK // (len(BUMPS) if "greeks" in measures else 1)):
            contracts, given = [trades.contracts[index] for index in at], trades.given[at]
            book = Book.of(contracts, trades.spots[at])
            cover = cover_of(book, probabilities_for(book, given) if trades.is_budget else given)
            figures = cover.quote()
            if trades.is_budget:
                figures["price"] = np.minimum(figures["price"], given)
            if "bounds" not in measures:
                del figures["lower_bound"], figures["upper_bound"]
            if "greeks" in measures:
                figures |= _greeks(cover)
            if "uncovered" in measures:
                figures["uncovered"] = cast(
                    Array, uncovered(cover, [split_at_cap(c)[1] for c in contracts])
                )
            parts.append((at, Quote(**figures)))
            progress((done := done + len(at)) / len(trades.spots))
        return gathered(len(trades.spots), parts)


def _chunks(contracts: Sequence[Contract], most: int) -> Iterator[Indices]:
    shapes = (tuple(len(part.slopes) if part else 0 for part in split_at_cap(c)) for c in contracts)
    for counts, alike in grouped(shapes).items():
        parts = min(math.ceil(len(alike) * sum(counts) / most), len(alike))
        yield from np.array_split(np.array(alike), parts)


def _greeks(quoted: Cover) -> dict[str, Array]:
    book, probability = quoted.book, quoted.probability
    rate = _BUMP * book.volatility / np.sqrt(book.maturity) / np.maximum(book.deviation, 1.0)
    sizes = Shift(_BUMP * book.volatility, _BUMP * book.maturity, rate, rate, rate)
    moves = np.array([-_NARROW, _NARROW, -_WIDE, _WIDE])[:, None] * np.minimum(book.deviation, 1.0)
    books = [_shifted(book, shift) for shift in shifts(sizes)]
    books += [book._replace(spot=book.spot * (1 + move)) for move in moves]
    # At one rate all corners tie. The one to keep is the one that wins once borrowing costs more.
    is_even = quoted.even_share < 1
    priced_at = np.where(is_even, 1.0, probability)
    choice = cover_of(_shifted(book, Shift(0, 0, 0, rate, 0)), priced_at).choice
    choice = quoted.choice._replace(corner=choice.corner)
    together = Book(*(np.concatenate(parts, axis=-1) for parts in zip(*books, strict=True)))
    copies = len(books)
    cover = cover_of(together, np.tile(priced_at, copies), Choice(*np.tile(choice, copies)))
    free = cover.markets.free.reshape(copies, -1)
    fraction = np.where(is_even, (probability - free) / np.maximum(1 - free, 1e-300), 1.0)
    base, added = (
        fraction * p.reshape(copies, -1) for p in (cover.base_price(), cover.added_price())
    )
    narrow = (base[-4] + base[-3] - 2 * base[0]) / np.square(moves[1] * book.spot)
    wide = (added[-2] + added[-1] - 2 * added[0]) / np.square(moves[3] * book.spot)
    return {"gamma": narrow + wide, **slopes(list(base + added), sizes)}


def _shifted(book: Book, shift: Shift) -> Book:
    return book._replace(
        volatility=book.volatility + shift.volatility,
        maturity=book.maturity - shift.time,
        lending_rate=book.lending_rate + shift.rates,
        borrowing_rate=book.borrowing_rate + shift.borrowing + shift.rates,
        drift=book.drift + shift.drift,
    )
