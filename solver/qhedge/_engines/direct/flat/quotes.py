"""Trades in flat markets, cut into books and quoted."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, replace

import numpy as np

from ...._core.types import Array
from ...._instruments.contract import Contract, split_at_cap
from ...._numerics.arrays import grouped
from ...._results.measures import FIGURES, Figures
from ...._results.quote import Quote
from ...bumps import BUMPED_MARKETS
from ...interface import Trades
from .book import Book
from .budgets import probabilities_for
from .capped import replication_of
from .greeks import book_greeks
from .uncovered import uncovered_ranges

_BOOK_PIECES = 8000  # trades times pieces that are priced at once, which bounds the memory


def flat_quotes(
    trades: Trades, measures: Collection[str]
) -> Iterator[tuple[list[int], Quote[Array]]]:
    """For one book after another, the indices of its trades and their quotes."""
    most_pieces = _BOOK_PIECES // (BUMPED_MARKETS if "greeks" in measures else 1)
    for indices in _books(trades.contracts, most_pieces):
        yield indices, _quote_book(trades.rows(indices), measures)


def _books(contracts: Sequence[Contract], most_pieces: int) -> Iterator[list[int]]:
    """The indices of trades that can share a Book, with about so many pieces in each."""
    for counts, alike in grouped(map(_piece_counts, contracts)).items():
        books = min(math.ceil(len(alike) * sum(counts) / most_pieces), len(alike))
        for indices in np.array_split(alike, books):
            yield indices.tolist()


def _piece_counts(contract: Contract) -> tuple[int, int]:
    guaranteed, at_risk = split_at_cap(contract)
    return len(guaranteed.slopes) if guaranteed else 0, len(at_risk.slopes)


def _quote_book(trades: Trades, measures: Collection[str]) -> Quote[Array]:
    book = Book.of(trades.contracts, trades.spots)
    probability = probabilities_for(book, trades.targets) if trades.is_budget else trades.targets
    replication = replication_of(book, probability)
    quoted = replication.quote()

    changes: Figures = {}
    if trades.is_budget:
        changes["price"] = np.minimum(quoted.quote.price, trades.targets)
    if "bounds" not in measures:
        changes |= dict.fromkeys(FIGURES["bounds"])
    if "greeks" in measures:
        changes |= asdict(book_greeks(book, quoted))
    if "uncovered" in measures:
        payoffs = [split_at_cap(contract).at_risk for contract in trades.contracts]
        changes["uncovered"] = uncovered_ranges(replication, quoted.even_share, payoffs)
    return replace(quoted.quote, **changes)
