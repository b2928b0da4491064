import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.servers import RedisServer, run_command, wait_until
from tests.service.bodies import (
    CONTRACT,
    ONE_RATE,
    PAPER,
    PAPER_PRICE,
    cold,
    refusal,
    right_price,
    slow_surface,
)
from tests.service.faults import have_ended, kill_solvers, outcome, start


def test_two_replicas_and_two_workers(cluster, redis_server):
    replicas, workers = [cluster.replica(), cluster.replica()], [cluster.worker(), cluster.worker()]
    body = cold()
    with ThreadPoolExecutor(50) as threads:
        quotes = list(threads.map(lambda k: replicas[k % 2].ok("/v1/price", body), range(50)))
    assert list({quote["price"] for quote in quotes}) == [pytest.approx(PAPER_PRICE, abs=5e-4)]
    assert wait_until(lambda: sum(len(worker.events("solved")) for worker in workers)) == 1
    assert sum(replica.metric("qhedge_solves_total") for replica in replicas) == 1

    body = cold()
    solved = replicas[0].ok("/v1/price", body)
    redis_server.client.set(f"qhedge:surface:{solved['surface_id'][:32]}", b"PK damaged")
    assert replicas[1].ok("/v1/price", body) == solved
    assert replicas[1].ok("/v1/backtest", PAPER | {"paths": 100, "rebalances": 2})["price"] > 0

    # The replica that ordered the surface dies, and so does the whole node that is solving it.
    path = start(replicas[0], slow_surface(25))
    replicas[0].kill()
    assert replicas[1].get(path).json()["status"] == "running"
    busy = max(workers, key=lambda w: max(solver.cpu_percent(0.05) for solver in w.solvers()))
    busy.kill()
    killed_at = time.monotonic()
    assert outcome(replicas[1], path)["status"] == "ready"
    assert time.monotonic() - killed_at < 30
    assert replicas[1].ok(f"{path}/query", {"spots": [30], "probabilities": [0.8]})["prices"] == [
        pytest.approx(PAPER_PRICE, abs=5e-4)
    ]


def test_without_a_broker_only_new_solves_are_refused(cluster, redis_server):
    replica, _ = cluster.replica(), cluster.worker()
    cached = replica.ok("/v1/price", PAPER)

    def degraded():
        assert replica.post("/v1/price", json=cold(), timeout=5).headers["retry-after"] == "1"
        refusal(replica.post("/v1/surfaces", json=slow_surface(), timeout=5), 503)
        refusal(replica.get("/readyz"), 503)
        assert replica.ok("/v1/price", PAPER)["price"] == cached["price"]
        assert replica.ok("/v1/price", ONE_RATE)["method"] == "closed_form"

    def recovered():
        replica.wait_until_ready()
        assert replica.ok("/v1/price", cold())["price"] == pytest.approx(PAPER_PRICE, abs=5e-4)

    redis_server.process.send_signal(signal.SIGSTOP)
    degraded()
    redis_server.process.send_signal(signal.SIGCONT)
    recovered()
    redis_server.kill()
    degraded()
    with RedisServer(port=redis_server.port):
        recovered()


def test_a_worker_goes_on_after_a_job_that_ended_while_redis_was_down(cluster, redis_server):
    replica, worker = cluster.replica(), cluster.worker()
    start(replica, slow_surface(25))
    redis_server.kill()
    wait_until(lambda: worker.events("redis failed"))
    time.sleep(0.5)  # for Celery to acknowledge the message
    with RedisServer(port=redis_server.port):
        replica.wait_until_ready()
        start(replica, slow_surface(25))


def test_a_job_that_keeps_killing_its_worker_is_given_up(cluster):
    replica, worker = cluster.replica(), cluster.worker()
    kill_solvers(worker)  # while Celery is still starting
    path = start(replica, slow_surface(500))
    for _ in range(3):
        wait_until(
            lambda: (
                replica.get(path).json()["status"] == "running"
                and replica.get(path).json()["progress"]
            )
        )
        kill_solvers(worker)
        wait_until(lambda: not replica.get(path).json()["progress"])
    assert "3 times" in outcome(replica, path)["error"]["detail"]
    assert replica.ok("/v1/price", cold())["price"] == pytest.approx(PAPER_PRICE, abs=5e-4)


def test_time_limit_bounded_queue_and_drain(cluster):
    replica, worker = cluster.replica(max_queue=1), cluster.worker(solve_timeout=4)
    too_long = start(replica, slow_surface(500))
    queued = replica.post("/v1/surfaces", json=slow_surface(10)).headers["location"]
    assert refusal(replica.post("/v1/surfaces", json=slow_surface()), 503)["code"] == "overloaded"
    assert replica.ok("/v1/price", cold())["price"] == pytest.approx(PAPER_PRICE, abs=5e-4)
    refusal(replica.get(f"{too_long}/grid"), 504, saying="4 s")

    wait_until(lambda: replica.get(queued).json()["progress"] > 0)
    processes = worker.descendants()
    os.killpg(worker.process.pid, signal.SIGTERM)
    assert worker.process.wait(30) == 0
    assert replica.get(queued).json()["status"] == "ready"
    wait_until(lambda: have_ended(processes))


def test_readiness_the_metrics_and_the_health_check_follow_the_workers(cluster, redis_server):
    def state():
        check = run_command("worker", "--check", redis_url=redis_server.url).returncode
        return replica.get("/readyz").status_code, replica.metric("qhedge_workers"), check

    replica = cluster.replica()
    assert state() == (503, 0, 1)
    refusal(replica.get("/readyz"), 503, saying="no worker")
    worker = cluster.worker()
    wait_until(lambda: replica.get("/readyz").json().get("workers") == {"quick": 1, "long": 1})
    assert state() == (200, 2, 0)

    for lane in {solver.parent() for solver in worker.solvers()}:
        lane.kill()
    right_price(replica)
    assert worker.events("worker restarted")

    worker.kill()
    wait_until(lambda: not replica.metric("qhedge_workers"), 10)
    assert state() == (503, 0, 1)


def test_evicted_jobs_neither_fill_the_queue_nor_get_lost(cluster, redis_server):
    def evict():
        for name in redis_server.client.keys("*"):
            if redis_server.client.ttl(name) > 0:
                redis_server.client.delete(name)

    replica = cluster.replica(max_queue=2)
    for _ in range(2):
        replica.ok("/v1/surfaces", cold(CONTRACT))
    refusal(replica.post("/v1/surfaces", json=cold(CONTRACT)), 503)
    replica.kill()
    evict()
    replica = cluster.replica(max_queue=2)
    path = replica.post("/v1/surfaces", json=cold(CONTRACT)).headers["location"]
    evict()
    cluster.worker()
    assert outcome(replica, path)["status"] == "ready"


def test_a_full_redis_is_called_full(cluster, redis_server):
    redis, replica, worker = redis_server.client, cluster.replica(), cluster.worker()
    right_price(replica)
    assert "kombu" not in replica.output() + worker.output()  # it has nothing to warn of

    redis.config_set("maxmemory", 1)
    refusal(replica.post("/v1/price", json=cold()), 503, saying="Redis is full")
    refusal(replica.get("/readyz"), 503, saying="Redis is full")
    assert "Redis is full" in run_command("worker", "--check", redis_url=redis_server.url).stderr
    assert replica.get("/healthz").json()["redis"] == "up"

    # With room for the job, but not for its result
    redis.config_set("maxmemory", redis.info("memory")["used_memory"] + 500_000)
    path = replica.post("/v1/surfaces", json=slow_surface(25)).headers["location"]
    assert outcome(replica, path)["error"]["detail"] == "Redis is full"
    assert not redis.keys("qhedge:upload:*")

    redis.config_set("maxmemory", 0)
    right_price(replica)
