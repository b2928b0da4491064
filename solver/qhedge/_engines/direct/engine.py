"""The direct method as an engine. Others borrow its measures."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, replace

import numpy as np

from ..._core.cost import Cost
from ..._core.progress import Progress
from ..._core.types import Array
from ..._instruments.contract import Contract, is_flat, split_at_cap
from ..._markets.flatness import varying_fields
from ..._models.flat_model import flat_model
from ..._numerics.arrays import grouped
from ..._results.measures import FIGURES, MEASURES, Figures
from ..._results.quote import Quote
from ..._results.quote_arrays import gathered
from ..bumps import BUMPED_MARKETS
from ..interface import Engine, HedgeSource, Trades
from ..options import Options
from .book import Book
from .budgets import probabilities_for
from .capped import replication_of
from .cost import quote_cost
from .greeks import book_greeks
from .uncovered import uncovered_ranges

_BOOK_PIECES = 8000  # trades times pieces that are priced at once, which bounds the memory


class Direct(Engine):
    name = "direct"
    quotes_from = "solve"
    measures = MEASURES

    def refusal(self, contract: Contract) -> str | None:
        if not is_flat(contract):
            varying = varying_fields(contract.market)
            return f'"direct" needs a flat market, without {varying}; use dual'
        return None

    def check(self, contract: Contract, options: Options) -> None:
        model = flat_model(contract)
        if model.friction:
            model.check_grid_limits()
        else:
            model.check_closed_form_limits()

    def cost(
        self, contract: Contract, options: Options, measures: Collection[str], *, is_budget: bool
    ) -> Cost:
        return quote_cost(contract, measures, is_budget=is_budget)

    def policy(self, contract: Contract, options: Options, spot: float) -> HedgeSource:
        return "quotes"

    def quote(
        self, trades: Trades, options: Options, measures: Collection[str], progress: Progress
    ) -> Quote[Array]:
        most_pieces = _BOOK_PIECES // (BUMPED_MARKETS if "greeks" in measures else 1)
        parts = []
        done = 0
        for indices in _books(trades.contracts, most_pieces):
            parts.append((indices, _quote_book(trades.rows(indices), measures)))
            done += len(indices)
            progress(done / len(trades.spots))
        return gathered(len(trades.spots), parts)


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
