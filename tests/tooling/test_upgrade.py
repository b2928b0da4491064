"""A rolling upgrade: a released main and this one share a Redis."""

import sys
import time

import pytest

from qhedge_service._schemas.backtest import BacktestRequest
from tests.references import BASKETS
from tests.servers import wait_until
from tests.service.bodies import CONTRACT, ONE_RATE, PAPER, cold, right_price
from tests.service.faults import outcome

from .commands import run
from .released import FIRST, LAST, check_out

pytestmark = pytest.mark.tooling


def test_both_releases_price_and_an_old_worker_takes_no_new_job(cluster, redis_server, tmp_path):
    released = {"variables": check_out(FIRST, tmp_path)}
    old_api, old_worker = cluster.replica(**released), cluster.worker(**released)
    stored = right_price(old_api)
    assert "qhedge_workers" not in old_api.get("/metrics").text

    # The old replica is asked about a new job whose message is overdue, and must not revive it.
    new_api = cluster.replica()
    assert new_api.get("/readyz").status_code == 503
    path = new_api.post("/v1/surfaces", json=cold(CONTRACT)).headers["location"]
    for _ in range(20):
        redis_server.client.delete(f"qhedge:ticket:surface:{path[-64:-32]}")
        old_api.get(path)
        time.sleep(0.05)
    assert new_api.get(path).json()["status"] == "queued"

    cluster.worker()
    assert outcome(new_api, path)["status"] == "ready"
    right_price(new_api)
    assert len(old_worker.events("solved")) == 1

    old_worker.kill()
    right_price(old_api)
    one_rate = old_api.ok("/v1/surfaces", {name: ONE_RATE[name] for name in CONTRACT})
    query = {"spots": [30], "probabilities": [0.8]}
    assert old_api.ok(f"/v1/surfaces/{one_rate['id']}/query", query)["prices"] == [
        pytest.approx(new_api.ok("/v1/price", ONE_RATE)["price"], abs=3e-4)
    ]
    answer = new_api.ok(f"/v1/surfaces/{stored['surface_id']}/query", query)
    assert answer["prices"] == [pytest.approx(stored["price"], rel=1e-12)]


def test_the_last_release_shares_jobs_and_surfaces_with_this_one(cluster, tmp_path):
    released = {"variables": check_out(LAST, tmp_path)}
    old_api, new_api, _ = cluster.replica(**released), cluster.replica(), cluster.worker()
    wait_until(lambda: old_api.get("/readyz").json().get("workers") == {"quick": 1, "long": 1})
    for first, second in ((old_api, new_api), (new_api, old_api)):
        body = cold()
        solved = right_price(first, body)
        query = {"spots": [body["spot"]], "probabilities": [body["probability"]]}
        answer = second.ok(f"/v1/surfaces/{solved['surface_id']}/query", query)
        assert answer["prices"] == [pytest.approx(solved["price"], rel=1e-12)]


def test_every_kind_of_job_of_the_last_release_runs_here(cluster, tmp_path):
    """The solver's numbers have changed since, so a request has another key in each release."""
    released = {"variables": check_out(LAST, tmp_path)}
    old_api, new_api, _ = cluster.replica(**released), cluster.replica(), cluster.worker()
    wait_until(lambda: old_api.get("/readyz").json().get("workers") == {"quick": 1, "long": 1})
    dividend = {"dividends": [{"time": 0.5, "amount": 0.4}]}
    smile = [{"maturity": 1, "strike": k, "implied_volatility": 20 / k} for k in (90, 100, 110)]
    cached = [
        ("/v1/price", PAPER | {"market": PAPER["market"] | dividend}),
        ("/v1/price", PAPER | {"max_shortfall": 5}),
        ("/v1/price", PAPER | {"method": "pcpt", "accuracy": "fast"}),
        ("/v1/basket/price", next(iter(BASKETS.values()))["request"] | {"probability": 0.9}),
    ]
    for path, body in cached:
        solved = old_api.ok(path, body)
        answer = new_api.ok(path, body)
        assert (solved["cached"], answer["cached"]) == (False, False)
        assert answer["price"] == pytest.approx(solved["price"], rel=1e-12)

    others = [
        ("/v1/calibrate", {"spot": 100, "market": {"lending_rate": 0.03}, "quotes": smile}),
        ("/v1/backtest", PAPER | {"paths": 500, "rebalances": 12}),
    ]
    for path, body in others:
        old, new = old_api.ok(path, body), new_api.ok(path, body)
        assert all(old[name] == new[name] for name in old.keys() & new.keys() - {"market"})
        assert old.keys() & new.keys() >= {"errors" if "quotes" in body else "success_rate"}

    # Its discrete quote still runs. Ours is a new job, since it stores a policy.
    discrete = PAPER | {"method": "discrete", "rebalances": 4}
    old, new = old_api.ok("/v1/price", discrete), new_api.ok("/v1/price", discrete)
    assert (old["price"], old["surface_id"], new["cached"]) == (new["price"], None, False)


def test_a_released_main_never_prices_one_life_for_a_cohort(tmp_path):
    """It would overlook the field. So it must fail on such a job, and refuse such a file."""
    body = ONE_RATE | {"cohort": {"lives": 10, "survival": 0.9}, "rebalances": 2, "paths": 2}
    (tmp_path / "spec.json").write_text(BacktestRequest(**body).call().spec)
    script = f"""
import pytest, qhedge
from qhedge_service._executors.jobs import run_job
with pytest.raises(TypeError, match="with_cohort"):
    run_job(open({str(tmp_path / "spec.json")!r}).read(), print)
with pytest.raises(qhedge.InvalidInputError) as refusal:
    qhedge.Surface.load("tests/solver/stored/format-5.npz")
print(refusal.value)
"""
    assert "upgrade qhedge" in run(sys.executable, "-c", script, **check_out(LAST, tmp_path))
