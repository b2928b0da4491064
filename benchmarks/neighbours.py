"""The longest wait of a cached quote, while another client sends the largest requests allowed."""

import gzip
import json
import multiprocessing
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import httpx
import numpy as np

from tests.servers import Service
from tests.service.bodies import CONTRACT, ONE_RATE, PAPER, changed

from .measure import Ratio

_ROUNDS = 3


def ratios() -> Iterator[Ratio]:
    context = multiprocessing.get_context("spawn")
    with Service() as service, ProcessPoolExecutor(1, context) as other_client:
        service.ok("/v1/price", PAPER)
        for name, (path, body, copies) in _loads(service).items():
            waits = []
            for _ in range(_ROUNDS):
                load = other_client.submit(_send, service.url + path, body, copies)
                waits.append(0.0)
                while not load.done():
                    started = time.perf_counter()
                    service.ok("/v1/price", PAPER)
                    waits[-1] = max(waits[-1], 1e3 * (time.perf_counter() - started))
                    time.sleep(0.002)
                load.result()
            measured = f"longest waits of {', '.join(f'{wait:.0f}' for wait in waits)} ms"
            yield Ratio(
                f"a quote beside {name}", measured, statistics.median(waits), 100, unit=" ms"
            )


def _loads(service: Service) -> dict[str, tuple[str, bytes | None, int]]:
    def batch(items: list[dict]) -> bytes:
        return json.dumps({"items": items}).encode()

    times = np.linspace(0, 0.5, 100).tolist()
    surface = f"/v1/surfaces/{service.ok('/v1/surfaces', CONTRACT | {'times': times})['id']}"
    service.ok(f"{surface}/query", {"spots": [30], "budgets": [1]})
    random = np.random.default_rng(0)
    points = {"spots": random.uniform(20, 45, 250_000), "budgets": random.uniform(0, 3, 250_000)}
    query = json.dumps(points, default=list).encode()
    legs = [{"type": "call", "strike": 20 + k / 3} for k in range(64)]
    notes = batch([PAPER | {"payoff": {"type": "portfolio", "legs": legs}, "spot": -1}] * 4300)
    wrong = [changed(PAPER, volatility="20%") | {f"spto{k}": 1} for k in range(10_000)]
    return {
        "10,000 invalid items": ("/v1/price/batch", batch(wrong), 1),
        "10,000 closed forms": ("/v1/price/batch", batch([ONE_RATE] * 10_000), 1),
        "4,300 invalid items of 64 legs, in gzip": ("/v1/price/batch", gzip.compress(notes), 1),
        "a query of 250,000 budgets": (f"{surface}/query", query, 1),
        "four CSV exports of 500,000 points": (f"{surface}/grid?format=csv", None, 4),
        "four such JSON exports": (f"{surface}/grid", None, 4),
    }


def _send(url: str, body: bytes | None, copies: int) -> None:
    def once(_: int) -> None:
        method = "POST" if body else "GET"
        with httpx.stream(method, url, content=body, timeout=120, trust_env=False) as response:
            for _chunk in response.raise_for_status().iter_raw():
                pass

    with ThreadPoolExecutor(copies) as threads:
        list(threads.map(once, range(copies)))
