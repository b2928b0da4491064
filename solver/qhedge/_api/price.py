"""Quotes for one trade or a whole book, whichever engine prices them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._core.errors import SolveError, inside
from .._core.inputs import sequence
from .._core.points import Argument, broadcast, is_single
from .._core.progress import Progress, no_progress, part_of
from .._core.types import Accuracy, Array
from .._core.warnings import QHedgeWarning, warn
from .._engines.choice import checked_engine, simplified_for
from .._engines.interface import Engine, Trades
from .._engines.options import Options, Pcpt, ShareRangeLike
from .._instruments.contract import Contract
from .._markets.doubts import market_warnings
from .._markets.market import Market, is_six_numbers
from .._numerics.arrays import grouped
from .._results.doubts import error_warnings
from .._results.measures import checked_measures
from .._results.quote import Quote
from .._results.quote_arrays import as_floats, gathered, reshaped
from .arguments import budget_argument, probability_argument, spot_argument

Contracts: TypeAlias = Contract | Iterable[Contract]


def price(
    contract: Contracts,
    *,
    spot: ArrayLike,
    probability: ArrayLike,
    method: str = "auto",
    accuracy: Accuracy = "standard",
    measures: Iterable[str] = (),
    rebalances: int | None = None,
    max_shares: float | None = None,
    share_range: ShareRangeLike | None = None,
    transaction_cost: float = 0.0,
    shares_held: float = 0.0,
    criterion: str = "probability",
    pcpt: Pcpt | None = None,
    progress: Progress | None = None,
) -> Quote[Any]:
    """The least capital that covers the payoff with this probability, and its hedge.

    Nothing is kept between calls. To read one contract at many spots, see `solve`.

    Args:
        contract: one, or a book of them. Contracts, spots and probabilities broadcast.
        spot: today's price of the stock.
        probability: the real-world chance with which the payoff must be covered.
        method: "direct" prices a book in under a millisecond a trade, in any market. "discrete"
            prices a hedge that trades on real dates. The others are as in `solve`.
        accuracy: "fast", "standard" or "high", which sets how fine the grids are.
        measures: any of "greeks", "bounds" and "uncovered". Each adds the attribute of that name.
        rebalances: for "discrete", the number of evenly spaced trading dates, the first now.
        max_shares: for "discrete", the largest position, long or short.
        share_range: for "discrete", in place of `max_shares`: the lowest and the highest position,
            as a pair or a mapping of "low" and "high".
        transaction_cost: for "discrete", a share of the value traded, the first purchase included.
        shares_held: for "discrete", the position before today's trade. The price includes it.
        criterion: for "discrete", "probability"; or "cvar", for the least capital at which the
            loss has a mean of at most 0 over the worst 1 - probability of paths.
        pcpt: settings for the method of that name.
        progress: called with the share of the work that is done.

    Returns:
        A quote of floats for a single contract, spot and probability, and else one of arrays.

    Raises:
        InvalidInputError: if an argument breaks its rule, or the method cannot price a contract.
        LimitError: if a request lies past a limit of range or work.
        SolveError: if a result cannot be trusted.
    """
    options = Options(
        method=method,
        accuracy=accuracy,
        pcpt=pcpt,
        rebalances=rebalances,
        max_shares=max_shares,
        share_range=share_range,
        transaction_cost=transaction_cost,
        shares_held=shares_held,
        criterion=criterion,
    )
    target = probability_argument(probability)
    return _quote(contract, spot, target, options, measures, progress or no_progress)


def probability(
    contract: Contracts,
    *,
    spot: ArrayLike,
    budget: ArrayLike,
    method: str = "auto",
    accuracy: Accuracy = "standard",
    measures: Iterable[str] = (),
    rebalances: int | None = None,
    max_shares: float | None = None,
    share_range: ShareRangeLike | None = None,
    transaction_cost: float = 0.0,
    shares_held: float = 0.0,
    criterion: str = "probability",
    pcpt: Pcpt | None = None,
    progress: Progress | None = None,
) -> Quote[Any]:
    """The hedge with the highest probability that a budget buys.

    Args:
        contract: one, or a book of them. Contracts, spots and budgets broadcast.
        spot: today's price of the stock.
        budget: the capital at hand. Beyond the full price, the rest of it is not used.
        method, accuracy, measures, rebalances, max_shares, share_range: as in `price`.
        transaction_cost, shares_held, criterion, pcpt, progress: likewise.

    Returns:
        A quote of floats for a single contract, spot and budget, and else one of arrays.

    Raises:
        InvalidInputError: as `price` does, and if a budget cannot keep within `max_shortfall`.
        LimitError: if a request lies past a limit of range or work.
        SolveError: if a result cannot be trusted.
    """
    options = Options(
        method=method,
        accuracy=accuracy,
        pcpt=pcpt,
        rebalances=rebalances,
        max_shares=max_shares,
        share_range=share_range,
        transaction_cost=transaction_cost,
        shares_held=shares_held,
        criterion=criterion,
    )
    target = budget_argument(budget)
    return _quote(contract, spot, target, options, measures, progress or no_progress)


def _quote(
    contract: Contracts,
    spot: ArrayLike,
    target: Argument,
    options: Options,
    measures: Iterable[str],
    progress: Progress,
) -> Quote[Any]:
    measures = checked_measures(measures)
    is_one = isinstance(contract, Contract)
    contracts: list[Any] = [contract] if is_one else list(sequence("contract", contract))
    # Contracts broadcast by their places in the book.
    places = Argument("contract", 0 if is_one else _places(contract, len(contracts)))
    points = broadcast(places, spot_argument(spot), target)

    as_given = list(contracts)
    engines = []
    for index, given in enumerate(contracts):
        with inside("" if is_one else f"contract[{index}]"):
            contracts[index] = simplified_for(given, options)
            engines.append(checked_engine(contracts[index], options, measures))

    place_column, spots, targets = points.columns
    chosen = place_column.astype(np.intp).tolist()
    trades = Trades(
        contracts=[contracts[place] for place in chosen],
        spots=spots,
        targets=targets,
        is_budget=target.name == "budget",
    )
    flat = quote_trades(trades, [engines[place] for place in chosen], options, measures, progress)
    if not np.isfinite(flat.price + flat.shares).all():
        raise SolveError(None, "the quote is past the range of floating-point numbers")
    warn(_doubts_of_markets([as_given[place].market for place in chosen], spots))
    warn(error_warnings(flat.error_estimate, flat.full_hedge_price))
    if is_one and is_single(spot) and is_single(target.values):
        return as_floats(flat)
    return reshaped(flat, points)


def _doubts_of_markets(markets: list[Market], spots: Array) -> Iterator[QHedgeWarning]:
    """Each distinct market is judged once, at the median of its spots."""
    for indices in grouped(map(id, markets)).values():
        if not is_six_numbers(market := markets[indices[0]]):
            yield from market_warnings(market, float(np.median(spots[indices])))


def _places(book: Any, count: int) -> Any:
    """0, 1, 2 and so on. For a pandas Series they keep its index, which must match the others'."""
    places = np.arange(count)
    return type(book)(places, index=book.axes[0]) if hasattr(book, "axes") else places


def quote_trades(
    trades: Trades,
    engines: Sequence[Engine],
    options: Options,
    measures: Collection[str],
    progress: Progress,
) -> Quote[Array]:
    """`engines` has one for each trade. Each engine quotes all of its own at once."""
    count = len(engines)
    parts = []
    done = 0
    for engine, indices in grouped(engines).items():
        part = part_of(progress, done / count, len(indices) / count)
        parts.append((indices, engine.quote(trades.rows(indices), options, measures, part)))
        done += len(indices)
    return gathered(count, parts)
