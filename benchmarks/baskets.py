"""Several assets, against QuantLib and against the flat put's cold surface."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import qhedge as q
from tests.contracts import PAPER_PUT
from tests.oracles import quantlib
from tests.references import BASKETS

from .measure import Ratio, compared, in_turns
from .report import duration

_POINTS = 2**18  # of a standard quote, over all its scramblings


def basket_of(count: int) -> q.Basket:
    volatilities = np.linspace(0.18, 0.36, count)
    assets = [
        q.Asset(spot=100, volatility=v, drift=0.03 + v / 6, weight=1 / count) for v in volatilities
    ]
    correlation = 0.4 + 0.6 * np.eye(count)
    return q.Basket(
        assets=assets,
        correlation=correlation,
        underlying="sum",
        payoff=q.put(100),
        maturity=1,
        lending_rate=0.03,
    )


def ratios() -> Iterator[Ratio]:
    def quote(basket: q.Basket) -> partial:
        return partial(q.basket_price, basket, probability=0.9)

    by_paths = quantlib.basket_option(basket_of(5), "put", 100.0, _POINTS).recalculate
    five, fifty, theirs = in_turns(quote(basket_of(5)), quote(basket_of(50)), by_paths, rounds=3)
    measured = f"{duration(five)} against {duration(theirs)}"
    yield Ratio(
        "5 assets, against QuantLib's Monte Carlo: speed-up", measured, theirs / five, at_least=3
    )
    yield compared("50 assets, against 5", fifty, five, 15)
    for count, target in (("two", 3), ("three", 20)):
        basket = q.Basket(**BASKETS[f"worst-of-{count}-two-rates"]["request"])
        others = (quote(replace(basket, payoff=q.put(strike))) for strike in (90, 100, 110))
        *ours, flat = in_turns(*others, partial(q.solve, PAPER_PUT), rounds=3)
        yield compared(
            f"{count} assets with frictions, against the flat put",
            float(np.median(ours)),
            flat,
            target,
        )
