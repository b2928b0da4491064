"""One estimate of cost decides where a request's work runs, and whether it does."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.servers import Service, wait_until
from tests.service import heavy
from tests.service.altered import with_every_estimate_too_low, with_three_minutes_for_each_tile
from tests.service.bodies import (
    PAPER,
    PAPER_PRICE,
    changed,
    cold,
    refusal,
    right_price,
    slow_surface,
)
from tests.service.faults import outcome, start

DIRECT = PAPER | {"method": "direct"}
GREEKS = PAPER | {"measures": ["greeks"]}


def solves(service):
    return {lane: service.metric("qhedge_solves_total", lane=lane) for lane in ("quick", "long")}


@pytest.mark.parametrize(
    ("path", "body", "lane"),
    [
        ("/v1/price", cold(DIRECT), None),
        ("/v1/price", cold(DIRECT) | {"measures": heavy.ALL_MEASURES}, None),
        ("/v1/price", heavy.requests()["direct on 64 digitals"].body, "quick"),
        ("/v1/price", cold(), "quick"),
        ("/v1/calibrate", heavy.calibration(expiries=2, strikes=5), "quick"),
        ("/v1/basket/price", heavy.basket(assets=3, accuracy="fast"), "quick"),
    ],
)
def test_small_work_takes_the_shortest_way(service, path, body, lane):
    before = solves(service)
    service.ok(path, body)
    assert [name for name, count in solves(service).items() if count > before[name]] == (
        [lane] if lane else []
    )


def test_heavy_work_of_any_kind_leaves_the_quick_lane_free():
    names = [
        "the largest table, 252 times",
        "500 dividends, 252 times",
        "dual on 64 calls",
        "a fit of 1,000 quotes",
        "50 assets",
    ]
    with Service(request_timeout=0.01) as service:
        for count, (path, body) in enumerate(map(heavy.requests().get, names), start=1):
            assert service.post(path, json=body).status_code in (202, 504)
            wait_until(lambda count=count: sum(solves(service).values()) == count)
            assert solves(service)["quick"] == 0, names[count - 1]


def test_ten_years_of_daily_hedging_with_quarterly_dividends_is_taken_on():
    """The library's tests run it to its end, where no time limit hangs on the machine's speed."""
    dividends = [{"time": (k + 0.5) / 4, "amount": 0.15} for k in range(40)]
    body = PAPER | {"maturity": 10, "market": PAPER["market"] | {"dividends": dividends}}
    body |= {"probability": 0.9, "accuracy": "fast", "rebalances": 2520, "paths": 1000}
    with Service(request_timeout=0.01) as service:
        refusal(service.post("/v1/backtest", json=body), 504)
        wait_until(lambda: solves(service) == {"quick": 0, "long": 1})


@pytest.mark.parametrize("executor", ["local", "celery"])
def test_a_job_that_outruns_its_estimate_gives_way(cluster, tmp_path, executor):
    replica = cluster.replica(executor=executor, variables=with_every_estimate_too_low(tmp_path))
    solver = cluster.worker() if executor == "celery" else replica
    path = start(replica, slow_surface(60))
    assert solves(replica) == {"quick": 1, "long": 0}
    before = set(solver.solvers())

    right_price(replica)
    assert len(before - set(solver.solvers())) == 1, "what the job left half done ends with it"
    assert replica.get(path).json()["status"] in ("queued", "running")
    assert len(solver.events("job moved to the long lane")) == 1
    assert outcome(replica, path)["status"] == "ready"
    assert '"level": "error"' not in solver.output()
    found = replica.ok(f"{path}/query", {"spots": [30], "probabilities": [0.8]})
    assert found["prices"] == [pytest.approx(PAPER_PRICE, abs=5e-4)]


def test_it_runs_on_if_nothing_waits(tmp_path):
    with Service(variables=with_every_estimate_too_low(tmp_path)) as service:
        assert outcome(service, start(service, slow_surface(40)))["status"] == "ready"
        assert not service.events("job moved to the long lane")


def test_a_batch_never_queues_ahead_of_another_client():
    with Service() as service, ThreadPoolExecutor() as threads:
        batch = threads.submit(service.ok, "/v1/price/batch", heavy.distinct(PAPER, 40))
        wait_until(lambda: solves(service)["quick"] > 1)
        assert service.metric("qhedge_queue_depth", lane="quick") <= 1
        right_price(service)
        assert not batch.done()
        assert all("quote" in result for result in batch.result()["results"])


def test_a_batch_of_too_much_work_is_refused_before_any_is_done():
    with Service(workers=8) as service:
        response = service.post("/v1/price/batch", json=heavy.distinct(GREEKS, 10_000))
        assert refusal(response, 422, "items", saying='"direct"')["code"] == "limit_exceeded"
        assert solves(service) == {"quick": 0, "long": 0}


def test_work_that_items_share_counts_once(service):
    items = [changed(PAPER, spot=25 + k / 1000) for k in range(10_000)]
    results = service.ok("/v1/price/batch", {"items": items})["results"]
    assert all("quote" in result for result in results)


def test_work_that_is_cached_does_not_count(tmp_path, redis_server):
    """By these estimates, three surfaces are all that a batch may give to one worker."""
    settings = {
        "variables": with_three_minutes_for_each_tile(tmp_path),
        "redis_url": redis_server.url,
    }
    batch = heavy.distinct(PAPER, 4)
    with Service(**settings) as first, Service(**settings) as second:
        refusal(first.post("/v1/price/batch", json=batch), 422, "items")
        for item in batch["items"][:2]:
            first.ok("/v1/price", item)
        results = second.ok("/v1/price/batch", batch)["results"]
        assert [result["quote"]["cached"] for result in results] == [True, True, False, False]


def test_a_solve_past_the_limit_of_memory_is_refused():
    with Service(max_solve_bytes=100 * 10**6) as service:
        response = service.post("/v1/basket/price", json=heavy.basket())
        assert refusal(response, 422, saying="limit of 100 MB")["code"] == "limit_exceeded"
        right_price(service)


def test_a_solve_that_cannot_end_in_time_is_refused(service):
    times = [k / 512 for k in range(512)]
    body = {"payoff": heavy.many_legs("digital_call")["payoff"], "times": times, "accuracy": "high"}
    before = solves(service)
    response = service.post("/v1/surfaces", json=slow_surface() | body)
    assert refusal(response, 422, saying="stops one after 150 s")["code"] == "limit_exceeded"
    assert solves(service) == before
