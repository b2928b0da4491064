"""What each second way of doing one thing gains, over the way that would serve for both."""

import statistics
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import elementwise

import qhedge as q
from qhedge._numerics.roots import Probe, newton_in_brackets
from tests.contracts import listed_trade, random_contract

from .measure import Ratio, Work, in_turns
from .report import duration

_WORTH_KEEPING = 2  # times as fast


def gain(name: str, pairs: list[tuple[Work, Work]]) -> Ratio:
    """The median over pairs of the copy that is kept for its speed, and the other."""
    times = [in_turns(*pair, rounds=3) for pair in pairs]
    kept, other = (statistics.median(column) for column in zip(*times, strict=True))
    speed_up = statistics.median(slow / fast for fast, slow in times)
    measured = f"{duration(kept)} against {duration(other)}"
    return Ratio(f"{name}: speed-up", measured, speed_up, at_least=_WORTH_KEEPING)


def closed_forms(seed: int) -> tuple[Work, Work]:
    price = partial(q.closed_form_price, random_contract(seed, frictions=False), probability=0.95)
    return partial(price, spot=100.0), partial(price, spot=[100.0])


def straddle(seed: int) -> q.Contract:
    contract, _, _ = listed_trade(seed)
    return replace(contract, payoff=q.put(100) + q.call(100))


def full_price(contract: q.Contract) -> float:
    return q.replication_price(contract.payoff, contract.maturity, contract.market, spot=100)


def root_finders(seed: int) -> tuple[Work, Work]:
    """On a book of 200 cube roots, with a function that costs next to nothing."""
    targets = np.random.default_rng(seed).uniform(1, 7, 200)
    ones = np.ones_like(targets)

    def probe(x: np.ndarray, _active: np.ndarray) -> Probe:
        excess = x**3 - targets
        return Probe(excess < 0, -excess / (3 * x * x), is_settled=np.abs(excess) < 1e-12)

    bracket = {"low": ones, "high": 2 * ones}
    return (
        partial(newton_in_brackets, probe, start=ones, active=ones > 0, max_rounds=40, **bracket),
        partial(elementwise.find_root, lambda x, y: x**3 - y, (1.0, 2.0), args=(targets,)),
    )


def ratios() -> Iterator[Ratio]:
    yield gain("one closed form in floats, over arrays", [closed_forms(k) for k in range(20)])
    books = [[straddle(seed) for seed in range(first, first + 20)] for first in (0, 20, 40)]
    yield gain(
        "20 full prices by the direct method's lattice, over the trinomial",
        [
            (
                partial(q.price, book, spot=100, probability=1, method="direct"),
                lambda book=book: list(map(full_price, book)),
            )
            for book in books
        ],
    )
    yield gain("200 roots by our Newton search, over SciPy's", [root_finders(k) for k in range(5)])
