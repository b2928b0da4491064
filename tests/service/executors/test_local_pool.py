import asyncio
import multiprocessing
import signal
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import psutil
import pytest
from pebble.pool.process import PoolManager

from qhedge_service._executors.local import _Worker
from tests.servers import Service, wait_until
from tests.service.bodies import ONE_RATE, PAPER, PAPER_PRICE, cold, refusal, slow_surface
from tests.service.faults import have_ended, kill_solvers, outcome, start


def test_killed_workers_are_replaced_and_retried_a_bounded_number_of_times():
    with Service() as service:
        kill_solvers(service)
        assert service.ok("/v1/price", cold())["price"] == pytest.approx(PAPER_PRICE, abs=5e-4)

        path = start(service, slow_surface(25))
        kill_solvers(service)
        assert outcome(service, path)["status"] == "ready"
        assert service.events("worker died")

        path = start(service, slow_surface())
        wait_until(lambda: kill_solvers(service) or service.get(path).json()["status"] == "failed")
        assert "3 times" in outcome(service, path)["error"]["detail"]
        assert service.ok("/v1/price", cold())["price"] == pytest.approx(PAPER_PRICE, abs=5e-4)


def test_a_worker_that_dies_as_it_starts_is_not_waited_for(monkeypatch):
    """On a loaded machine, the pool can see the death before it sees its first task."""
    schedule = PoolManager.schedule

    def after_a_death(manager, task):
        for process in list(manager.worker_manager.workers.values()):
            process.kill()
        wait_until(lambda: not manager.context.alive)
        schedule(manager, task)

    async def start_one():
        worker = _Worker("long", multiprocessing.get_context("spawn"))
        try:
            await asyncio.wait_for(worker.ensure_alive(), 30)
        finally:
            await worker.stop()

    monkeypatch.setattr(PoolManager, "schedule", after_a_death)
    with pytest.raises(BrokenProcessPool):
        asyncio.run(start_one())


def test_a_solve_past_its_time_limit_is_killed():
    with Service(solve_timeout=1.5) as service:
        path = start(service, slow_surface(500))
        long_worker = max(service.solvers(), key=psutil.Process.nice)
        refusal(service.get(f"{path}/grid"), 504, saying="1.5 s")
        assert have_ended([long_worker])
        assert service.get(path).json()["status"] == "failed"
        assert service.ok("/v1/price", cold())["price"] == pytest.approx(PAPER_PRICE, abs=5e-4)


def test_a_full_queue_turns_away_only_its_own_lane():
    with Service(max_queue=1, request_timeout=4) as service:
        cached = service.ok("/v1/price", PAPER)
        running = start(service, slow_surface(500))
        assert service.post("/v1/surfaces", json=slow_surface(500)).json()["status"] == "queued"
        assert service.metric("qhedge_queue_depth", lane="long") == 2
        for path, body in (("/v1/surfaces", slow_surface()), ("/v1/backtest", PAPER)):
            response = service.post(path, json=body)
            assert refusal(response, 503)["code"] == "overloaded"
            assert response.headers["retry-after"] == "1"
        assert service.ok("/v1/price", PAPER)["price"] == cached["price"]
        assert service.ok("/v1/price", ONE_RATE)["method"] == "closed_form"
        results = service.ok("/v1/price/batch", {"items": [cold() for _ in range(4)]})["results"]
        assert [result["quote"]["cached"] for result in results] == [False] * 4
        refusal(service.get(f"{running}/grid"), 504, saying="not ready")
        assert service.get(running).json()["status"] == "running"


def test_sigterm_finishes_requests_and_leaves_no_process():
    with Service() as service, ThreadPoolExecutor() as threads:
        answer = threads.submit(service.ok, "/v1/backtest", PAPER | {"rebalances": 20})
        wait_until(lambda: len(service.solvers()) == 2)
        processes = service.descendants()
        service.process.send_signal(signal.SIGTERM)
        assert answer.result()["price"] == pytest.approx(PAPER_PRICE, abs=5e-4)
        service.process.wait(30)
        wait_until(lambda: have_ended(processes))
        assert "Traceback" not in service.output()


def test_workers_do_not_outlive_a_killed_service():
    with Service() as service:
        start(service, slow_surface(500))
        processes = service.descendants()
        service.process.kill()
        wait_until(lambda: have_ended(processes), 10)
