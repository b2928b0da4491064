"""Trades in markets that vary, grouped by their sweeps and quoted."""

import math
from collections.abc import Collection, Iterator
from dataclasses import asdict, replace

import numpy as np

from ...._core.types import Accuracy, Array
from ...._numerics.arrays import grouped
from ...._results.measures import FIGURES, Figures
from ...._results.quote import Quote
from ...interface import Trades
from .book import Book
from .expiry import Expiry
from .greeks import Bumps
from .grid import FINENESS, Grids
from .horizons import Shared, sweeps_for
from .payoffs import Claims, piece_counts
from .sweep import sweep

_BOOK_PIECES = 128  # trades times pieces that are priced at once: more would leave the cache
_EXPIRIES = 64  # whose laws are kept at once, which bounds the memory


def varying_quotes(
    trades: Trades, accuracy: Accuracy, measures: Collection[str]
) -> Iterator[tuple[list[int], Quote[Array]]]:
    """For one book after another, the indices of its trades and their quotes."""
    for shared in sweeps_for(trades):
        grids = Grids(shared.dynamics, FINENESS[accuracy])
        maturities = sorted(shared.by_maturity)
        for first in range(0, len(maturities), _EXPIRIES):
            yield from _swept(
                trades, shared, grids, maturities[first : first + _EXPIRIES], measures
            )


def _swept(
    trades: Trades, shared: Shared, grids: Grids, maturities: list[float], measures: Collection[str]
) -> Iterator[tuple[list[int], Quote[Array]]]:
    bumps = Bumps(grids, maturities) if "greeks" in measures else None
    for expiry in swept_expiries(grids, maturities):
        indices = shared.by_maturity[expiry.life.maturity]
        yield from quotes_at_expiry(expiry, trades, indices, measures, bumps)


def swept_expiries(grids: Grids, maturities: list[float]) -> Iterator[Expiry]:
    near_spots = grids.coarse.near_weights
    coarse = sweep(grids, grids.coarse, near_spots, grids.corners, maturities)
    fine = sweep(grids, grids.fine, grids.fine.at_today, grids.corners, maturities)
    for maturity in maturities:
        yield Expiry(grids, maturity, coarse[maturity], fine[maturity])


def quotes_at_expiry(
    expiry: Expiry,
    trades: Trades,
    of_expiry: list[int],
    measures: Collection[str] = (),
    bumps: Bumps | None = None,
) -> Iterator[tuple[list[int], Quote[Array]]]:
    """For the trades at these indices, whose market, spot and maturity are the expiry's."""
    spot = trades.spots.item(of_expiry[0])
    for indices in _books(trades, of_expiry):
        own = trades.rows(indices)
        claims = Claims.of(own.contracts, spot)
        book = Book(expiry, claims, spot)
        quoted = book.quote(book.probabilities_for(own.targets) if own.is_budget else own.targets)

        changes = _unknown_measures(quoted.quote, measures)
        if own.is_budget:
            changes["price"] = price = np.minimum(quoted.quote.price, own.targets)
            changes["cash"] = price - quoted.quote.shares * spot
        if bumps:
            changes |= asdict(bumps.greeks(expiry, claims, quoted))
        yield indices, replace(quoted.quote, **changes)


def _books(trades: Trades, indices: list[int]) -> Iterator[list[int]]:
    """The trades that can share their arrays, with about _BOOK_PIECES pieces in each book."""
    counts_by_trade = (piece_counts(trades.contracts[index]) for index in indices)
    for counts, places in grouped(counts_by_trade).items():
        books = min(math.ceil(len(places) * max(sum(counts), 1) / _BOOK_PIECES), len(places))
        for some in np.array_split(places, books):
            yield [indices[place] for place in some]


def _unknown_measures(quote: Quote[Array], measures: Collection[str]) -> Figures:
    """No bounds are proved. And the hedge gives up paths, not final spots, unless it covers all."""
    figures: Figures = {}
    if "bounds" in measures:
        figures |= {name: np.full(len(quote.price), math.nan) for name in FIGURES["bounds"]}
    if "uncovered" in measures:
        figures["uncovered"] = uncovered = np.full(len(quote.price), None)
        for index in np.flatnonzero(quote.probability >= 1):
            uncovered[index] = ()
    return figures
