"""A bounded soak with two Celery workers and a small cache, and then cold throughput."""

import argparse
import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
from tqdm import tqdm

import qhedge as q
from tests.references import contract_from
from tests.servers import RedisServer, Service, Worker
from tests.service.bodies import CONTRACT, ONE_RATE, PAPER, changed, cold

from .report import table

SURFACES, CACHE_MEGABYTES, REDIS_MEGABYTES, CLIENTS, STAGES = 400, 8, 16, 8, 10


class Traffic:
    """Seeded requests. Every price is checked against the library's."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._bodies = [changed(PAPER, volatility=0.2 + k / SURFACES / 5) for k in range(SURFACES)]
        self._prices = [
            q.solve(contract_from(body)).price(30, 0.8).price
            for body in tqdm(self._bodies, "expected prices")
        ]

    def send(self, seed: int) -> str:
        dice, post = random.Random(seed), self._service.post
        index = min(int(dice.paretovariate(0.6)) - 1, dice.randrange(SURFACES))  # a few are hot
        body, price, roll = self._bodies[index], self._prices[index], dice.random()
        if roll < 0.2:
            return _judge("closed form", post("/v1/price", json=ONE_RATE | {"spot": 20 + index}))
        if roll < 0.25:
            return _judge("bad input", post("/v1/price", json=body | {"probability": 95}), 422)
        if roll < 0.2505:
            paths = {"paths": 500, "rebalances": 4, "seed": seed}
            return _judge("backtest", post("/v1/backtest", json=body | paths))
        if roll < 0.27:
            reply = post("/v1/price/batch", json={"items": [body] * 20})
            got = reply.is_success and reply.json()["results"][-1].get("quote", {}).get("price", 0)
            return _judge("batch", reply, gap=got - price)
        if roll < 0.35:
            budget = {name: body[name] for name in (*CONTRACT, "spot")} | {"budget": price}
            reply = post("/v1/probability", json=budget)
            return _judge("probability", reply, gap=reply.json().get("probability", 0) - 0.8)
        reply = post("/v1/price", json=body)
        if roll < 0.37 and reply.is_success:
            points = {"spots": [30.0] * 200, "probabilities": [0.8]}
            reply = post(f"/v1/surfaces/{reply.json()['surface_id']}/query", json=points)
            return _judge("query", reply, gap=reply.json().get("prices", [0])[-1] - price)
        return _judge("price", reply, gap=reply.json().get("price", 0) - price)


def _judge(kind: str, reply, status: int = 200, gap: float = 0.0) -> str:
    if reply.status_code != status:
        return f"error: {kind} gave {reply.status_code}"
    return kind if abs(gap) < 1e-6 else f"error: wrong {kind}"


def soak(requests: int) -> bool:
    eviction = "--maxmemory", f"{REDIS_MEGABYTES}mb", "--maxmemory-policy", "volatile-lru"
    with ExitStack() as stack:
        redis = stack.enter_context(RedisServer(*eviction))
        shared = {"executor": "celery", "redis_url": redis.url}
        workers = [stack.enter_context(Worker(**shared)) for _ in range(2)]
        service = stack.enter_context(Service(**shared, cache_bytes=CACHE_MEGABYTES * 2**20))
        traffic, outcomes, rows = Traffic(service), Counter(), []
        clients, started = stack.enter_context(ThreadPoolExecutor(CLIENTS)), time.monotonic()
        for stage in tqdm(range(STAGES), "soak"):
            outcomes.update(clients.map(traffic.send, range(stage, requests, STAGES)))
            sizes = map(_megabytes, (service, workers[0], redis))
            rows.append([outcomes.total(), int(service.metric("qhedge_solves_total")), *sizes])
        evicted = redis.client.info("stats")["evicted_keys"]
    table("Soak", ["requests", "solves", "API, MB", "one worker node, MB", "Redis, MB"], rows)
    print(f"\n{time.monotonic() - started:.0f} s, {evicted} evicted from Redis, {dict(outcomes)}")
    levels_off = all(rows[-1][k] <= 1.05 * rows[STAGES // 2 - 1][k] for k in (2, 3))
    return levels_off and not any(kind.startswith("error") for kind in outcomes)


def _megabytes(server) -> int:
    """With its child processes. Pages that they share count once."""
    family = psutil.Process(server.process.pid), *server.descendants()
    return round(sum(member.memory_full_info().pss for member in family) / 1e6)


def cold_rate(executor: str, workers: int, surfaces: int = 300) -> float:
    with ExitStack() as stack:
        settings = {"executor": executor, "redis_url": stack.enter_context(RedisServer()).url}
        for _ in range(workers if executor == "celery" else 0):
            stack.enter_context(Worker(**settings))
        service = stack.enter_context(Service(**settings, workers=workers))
        clients = stack.enter_context(ThreadPoolExecutor(CLIENTS))

        def run(count: int) -> None:
            bodies = [cold() for _ in range(count)]
            if any(
                quote["cached"] for quote in clients.map(service.ok, ["/v1/price"] * count, bodies)
            ):
                raise RuntimeError("a surface that should be cold was cached")

        run(CLIENTS)
        started = time.monotonic()
        run(surfaces)
        return surfaces / (time.monotonic() - started)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=100_000)
    passed = soak(parser.parse_args().requests)
    rows = []
    for executor in ("local", "celery"):
        one, two = (cold_rate(executor, workers) for workers in (1, 2))
        rows.append([executor, f"{one:.1f}", f"{two:.1f}", f"{two / one:.2f}"])
    table("Cold surfaces a second", ["executor", "one worker", "two workers", "ratio"], rows)
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
