"""The direct method on a book that moves, against one QuantLib finite-difference price."""

import json
import statistics
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from itertools import count

import qhedge as q
from tests.contracts import listed_trade
from tests.oracles.quantlib import yardstick
from tests.servers import Service

from .measure import Ratio, Work, allocated_megabytes, compared, in_turns


def _book(trades: list) -> Work:
    contracts, spots, probabilities = zip(*trades, strict=True)
    return partial(q.price, contracts, spot=spots, probability=probabilities, method="direct")


def ratios() -> Iterator[Ratio]:
    trades, by_grid = [listed_trade(seed) for seed in range(10_000)], yardstick()
    singles = [
        partial(q.price, c, spot=s, probability=p, method="direct") for c, s, p in trades[:41]
    ]
    *ours, theirs = in_turns(*singles, by_grid, rounds=5)
    yield compared("one cold `direct` quote", statistics.median(ours), theirs, 2)
    books = _book(trades[:1000]), _book(trades)
    small, large, theirs = in_turns(*books, by_grid, rounds=3)
    yield compared("each trade of a book of 1,000", small / 1000, theirs, 0.4)
    yield compared("ten times that book", large, small, 12)
    small, large = map(allocated_megabytes, books)
    yield Ratio("its memory", f"{small:.0f} to {large:.0f} MB", large / small, 12)

    ticks = count(1)

    def batch(service: Service, measures: list[str]) -> None:
        move, items = 1 + next(ticks) / 1000, []
        for contract, spot, probability in trades[:200]:
            market = asdict(contract.market) | {"volatility": contract.market.volatility * move}
            kind, (strike,) = (
                "put" if contract.payoff.slopes[0] else "call",
                contract.payoff.strikes,
            )
            item = {"payoff": {"type": kind, "strike": strike}, "maturity": contract.maturity}
            point = {"spot": spot, "probability": probability, "measures": measures}
            items.append(item | point | {"market": market, "method": "direct"})
        assert (
            b'error"'
            not in service.post("/v1/price/batch", content=json.dumps({"items": items})).content
        )

    with Service(workers=1) as service:
        plain, greeks, theirs = in_turns(
            *(partial(batch, service, m) for m in ([], ["greeks"])), by_grid, rounds=5
        )
    yield compared("each trade of a batch of 200, over HTTP", plain / 200, theirs, 1)
    yield compared("the same with `greeks`", greeks / 200, theirs, 6)
