"""The time and the memory that ten times the work takes."""

import json
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from starlette.testclient import TestClient

import qhedge as q
from qhedge_service._http.app import create_app
from qhedge_service._settings import Settings
from tests.contracts import PAPER_PUT
from tests.service.bodies import ONE_RATE, PAPER

from .measure import Ratio, Work, allocated_megabytes, in_turns
from .report import duration


def ratios() -> Iterator[Ratio]:
    surface = q.solve(PAPER_PUT)

    def points(size: int) -> Work:
        return partial(surface.price, np.random.default_rng(0).uniform(20, 45, size), 0.9)

    def paths(size: int) -> Work:
        return partial(q.backtest, PAPER_PUT, spot=30, probability=0.8, paths=size, rebalances=52)

    yield from _tenfold("points", points, 10_000, rounds=9)
    yield from _tenfold("paths", paths, 20_000, rounds=1)
    with TestClient(create_app(Settings(workers=1, redis_url=None, executor="local"))) as client:

        def items(size: int) -> Work:
            book = [(PAPER, ONE_RATE)[k % 2] | {"spot": 25 + 10 * k / size} for k in range(size)]
            body = json.dumps({"items": book})
            return lambda: client.post("/v1/price/batch", content=body).raise_for_status()

        yield from _tenfold("batch items", items, 1000, rounds=5)


def _tenfold(what: str, work: Callable[[int], Work], usual: int, rounds: int) -> Iterator[Ratio]:
    works, name = (work(usual), work(10 * usual)), f"{usual:,} to {10 * usual:,} {what}"
    small, large = in_turns(*works, rounds=rounds)
    yield Ratio(f"{name}: time", f"{duration(small)} to {duration(large)}", large / small, 12)
    small, large = map(allocated_megabytes, works)
    yield Ratio(f"{name}: memory", f"{small:.1f} to {large:.1f} MB", large / small, 12)
