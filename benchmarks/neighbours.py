"""The waits of a cached quote and of a cold put, beside the worst requests that we know."""

import gzip
import json
import statistics
from collections.abc import Callable, Iterator

import numpy as np
from tqdm import tqdm

from tests.servers import Service
from tests.service import drawn, heavy
from tests.service.bodies import CONTRACT, ONE_RATE, PAPER, changed

from .beside import MOST_DELAY_SECONDS, MOST_QUOTE_SECONDS, Load, Neighbours, Waits
from .measure import Ratio
from .search import Route, request_of

WORST: list[tuple[Route, tuple[int, ...]]] = [
    (drawn.price, (2,)),
    (drawn.probability, (2,)),
    (drawn.batch, (11, 15)),
    (drawn.batch, (108, 109)),
    (drawn.surface, (11, 15)),
    (drawn.backtest, (2,)),
    (drawn.calibration, (101, 109)),
    (drawn.basket, (13, 19)),
]
"""The seeds that `make search` found."""
_ROUNDS = 3
_CLEARLY_MET = 0.75  # of the targets: a load whose first round is within this gets no further one
_PATIENCE, _WITH_A_READER = 4.0, 60.0  # seconds
_BODY_BYTES = 16 * 2**20


def ratios() -> Iterator[Ratio]:
    """Each load's figure is its median over the rounds, and the worst load's is reported."""
    kinds = {
        "the largest bodies and answers": _large(),
        "heavy solves": _heavy(),
        "the search's worst of each route": _searched(),
    }
    with Neighbours() as neighbours:
        for kind, loads in kinds.items():
            shown = tqdm(loads.items(), kind, leave=False)
            found = {name: _median_waits(neighbours, make) for name, make in shown}
            name = max(found, key=lambda name: found[name].quote)
            wait, most = 1e3 * found[name].quote, 1e3 * MOST_QUOTE_SECONDS
            yield Ratio(f"a cached quote beside {kind}", f"worst: {name}", wait, most, unit=" ms")
            name = max(found, key=lambda name: found[name].delay)
            delay, most = found[name].delay, MOST_DELAY_SECONDS
            yield Ratio("a cold put's delay beside them", f"worst: {name}", delay, most, unit=" s")


def _median_waits(neighbours: Neighbours, make: Callable[[Service], Load]) -> Waits:
    rounds = []
    for _ in range(_ROUNDS):
        load = make(neighbours.service)
        # A restart would lose the surface that it reads, which takes long to solve.
        reads_a_surface = load.path.startswith("/v1/surfaces/")
        rounds.append(neighbours.waits(load, _WITH_A_READER if reads_a_surface else _PATIENCE))
        if rounds[-1].outcome.startswith("2") and not reads_a_surface:
            neighbours.restart()  # or the next round would find its work done
        if rounds[0].share_of_target < _CLEARLY_MET:
            break
    quotes, delays, outcomes = zip(*rounds, strict=True)
    return Waits(statistics.median(quotes), statistics.median(delays), outcomes[0])


def _searched() -> dict[str, Callable[[Service], Load]]:
    return {
        f"{route.__name__} {seeds}": _always(Load.of(*request_of(route, seeds)))
        for route, seeds in WORST
    }


def _heavy() -> dict[str, Callable[[Service], Load]]:
    return {name: _always(Load.of(*request)) for name, request in heavy.requests().items()}


def _large() -> dict[str, Callable[[Service], Load]]:
    def batch(items: list[dict]) -> Load:
        return Load.of("/v1/price/batch", {"items": items})

    legs = [{"type": "call", "strike": 20 + k / 3} for k in range(64)]
    notes = batch([PAPER | {"payoff": {"type": "portfolio", "legs": legs}, "spot": -1}] * 4300)
    wrong = [changed(PAPER, volatility="20%") | {f"spto{k}": 1} for k in range(10_000)]
    zeros = b'{"spot": [%s0]}' % (b"0," * (_BODY_BYTES // 2 - 10))
    texts = b'{"spot": [%s0]}' % (b'"a",' * (_BODY_BYTES // 4 - 10))
    fixed = {
        "10,000 invalid items": batch(wrong),
        "10,000 closed forms": batch([ONE_RATE] * 10_000),
        "4,300 items of 64 legs, in gzip": notes._replace(body=gzip.compress(notes.body)),
        "16 MiB of zeros": Load("/v1/price", zeros),
        "16 MiB of short texts": Load("/v1/price", texts),
    }
    return {name: _always(load) for name, load in fixed.items()} | {
        "a query of 250,000 budgets": _query,
        "four CSV exports": lambda service: Load(f"{_surface(service)}/grid?format=csv", None, 4),
        "four JSON exports": lambda service: Load(f"{_surface(service)}/grid", None, 4),
    }


def _always(load: Load) -> Callable[[Service], Load]:
    return lambda _: load


def _surface(service: Service) -> str:
    """The path of one that is solved, and whose exports have 500,000 points."""
    times = np.linspace(0, 0.5, 100).tolist()
    body = CONTRACT | {"times": times, "spot_range": {"low": 20, "high": 45}}
    path = f"/v1/surfaces/{service.ok('/v1/surfaces', body)['id']}"
    service.ok(f"{path}/query", {"spots": [30], "budgets": [1]})
    return path


def _query(service: Service) -> Load:
    random = np.random.default_rng(0)
    points = {"spots": random.uniform(20, 45, 250_000), "budgets": random.uniform(0, 3, 250_000)}
    return Load(f"{_surface(service)}/query", json.dumps(points, default=list).encode())
