"""Work ends when the service stops, or when the client has gone."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.servers import Service, wait_until
from tests.service.bodies import CONTRACT, PAPER, cold, refusal, slow_surface
from tests.service.faults import start


def test_sigterm_ends_a_replica_whose_orders_have_no_worker(cluster):
    for replica in [cluster.replica() for _ in range(4)]:
        for _ in range(8):
            replica.ok("/v1/surfaces", cold(CONTRACT))
        replica.process.send_signal(signal.SIGTERM)
        assert replica.process.wait(10) == -signal.SIGTERM
        assert "Traceback" not in replica.output()


def test_a_request_that_outlasts_the_drain_gets_a_problem_and_the_drain_runs_once(redis_server):
    drain = 4
    with (
        Service(redis_url=redis_server.url, drain_timeout=drain) as service,
        ThreadPoolExecutor() as threads,
    ):
        start(service, slow_surface(500))
        answer = threads.submit(service.post, "/v1/backtest", json=PAPER)
        wait_until(lambda: service.metric("qhedge_queue_depth") == 2)
        service.process.send_signal(signal.SIGTERM)
        assert refusal(answer.result(), 503, saying="stopping")["code"] == "unavailable"
        service.process.wait(drain - 0.5)
        assert "Traceback" not in service.output()


def test_a_batch_orders_no_more_once_its_client_has_left():
    with Service() as service:
        with pytest.raises(httpx.ReadTimeout):
            service.post("/v1/price/batch", json={"items": [cold() for _ in range(999)]}, timeout=1)
        wait_until(lambda: service.metric("qhedge_request_seconds_count", status="499"))
        ordered = service.metric("qhedge_solves_total")
        time.sleep(1)
        assert service.metric("qhedge_solves_total") <= ordered + 1 < 999
