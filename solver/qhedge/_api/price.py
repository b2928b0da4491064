"""Quotes for one trade or a whole book, whichever engine prices them."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Check, check_non_negative, check_price, check_probability
from .._core.errors import SolveError, inside
from .._core.inputs import sequence
from .._core.points import Argument, broadcast, is_single
from .._core.progress import Progress, no_progress, part_of
from .._core.types import Accuracy, Array
from .._engines.choice import checked_engine
from .._engines.interface import Engine, Trades
from .._engines.options import Options, Pcpt
from .._instruments.contract import Contract, simplified
from .._numerics.arrays import grouped
from .._results.measures import checked_measures
from .._results.quote import Quote
from .._results.quote_arrays import as_floats, gathered, reshaped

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
    pcpt: Pcpt | None = None,
    progress: Progress | None = None,
) -> Quote[Any]:
    """The least capital that covers the payoff with this probability, and its hedge.

    contract: one, or a book of them. Contracts, spots and probabilities broadcast, and the quote
        holds arrays unless each of them is single.
    method: "direct" prices a book in a fraction of a millisecond a trade. "discrete" prices a
        hedge that trades on `rebalances` evenly spaced dates, the first now, and holds at most
        `max_shares`. Others are as in `solve`. Nothing is kept between calls.
    measures: any of "greeks", "bounds" and "uncovered". Each adds the attribute of that name.
    """
    options, target = (
        Options(
            method=method,
            accuracy=accuracy,
            pcpt=pcpt,
            rebalances=rebalances,
            max_shares=max_shares,
        ),
        (probability, check_probability),
    )
    return _quote(contract, spot, "probability", target, options, measures, progress)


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
    pcpt: Pcpt | None = None,
    progress: Progress | None = None,
) -> Quote[Any]:
    """The quote with the highest probability that the budget buys. All else is as in `price`."""
    options, target = (
        Options(
            method=method,
            accuracy=accuracy,
            pcpt=pcpt,
            rebalances=rebalances,
            max_shares=max_shares,
        ),
        (budget, check_non_negative),
    )
    return _quote(contract, spot, "budget", target, options, measures, progress)


def _quote(
    contract: Contracts,
    spot: Any,
    name: str,
    target: tuple[Any, Check],
    options: Options,
    measures: Iterable[str],
    progress: Progress | None,
) -> Quote[Any]:
    wanted = checked_measures(measures)
    is_one = isinstance(contract, Contract)
    book: list[Any] = [contract] if is_one else list(sequence("contract", contract))
    numbered: Any = 0 if is_one else np.arange(len(book))
    if hasattr(contract, "axes"):  # a pandas Series, whose index must agree with the others'
        numbered = type(contract)(numbered, index=contract.axes[0])  # type: ignore[call-arg]
    given = broadcast(
        Argument("contract", numbered), Argument("spot", spot, check_price), Argument(name, *target)
    )
    engines = []
    for index, one in enumerate(book):
        with inside("" if is_one else f"contract[{index}]"):
            book[index] = simplified(one)
            engines.append(checked_engine(book[index], options, wanted))
    which, spots, targets = given.columns
    rows = which.astype(np.intp).tolist()
    trades = Trades([book[row] for row in rows], spots, targets, name == "budget")
    flat = quote_trades(
        trades, [engines[row] for row in rows], options, wanted, progress or no_progress
    )
    if not np.isfinite(flat.price + flat.shares).all():
        raise SolveError(None, "the quote is past the range of floating-point numbers")
    return (
        as_floats(flat)
        if is_one and is_single(spot) and is_single(target[0])
        else reshaped(flat, given)
    )


def quote_trades(
    trades: Trades,
    engines: Sequence[Engine],
    options: Options,
    measures: Collection[str],
    progress: Progress,
) -> Quote[Array]:
    parts, done = [], 0
    for engine, at in grouped(engines).items():
        part = part_of(progress, done / len(engines), len(at) / len(engines))
        parts.append((at, engine.quote(trades.rows(at), options, measures, part)))
        done += len(at)
    return gathered(len(engines), parts)
