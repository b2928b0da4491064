"""What the way to Redis can do: move, lose connections, and be slow."""

import json
import os

import pytest

from qhedge_service._redis.connection import connect, store
from qhedge_service._redis.keys import Keys
from tests.relay import Relay
from tests.servers import RedisServer, Service, wait_until
from tests.service.bodies import CONTRACT, cold, largest_table_market, refusal, right_price

RECOVERY_SECONDS = 10


def recovers(replica):
    wait_until(
        lambda: (
            replica.post("/v1/price", json=cold(), timeout=RECOVERY_SECONDS).is_success
            and replica.get("/readyz").is_success
        ),
        RECOVERY_SECONDS,
    )


def test_a_failover(cluster, redis_server):
    old = redis_server
    old.client.config_set("repl-diskless-sync-delay", 0)
    with RedisServer("--replicaof", "127.0.0.1", str(old.port)) as new, Relay(old.port) as endpoint:
        replica, worker = (start(redis_url=endpoint.url) for start in vars(cluster).values())
        right_price(replica)
        wait_until(lambda: new.client.info("replication")["master_link_status"] == "up")
        new.client.replicaof("NO", "ONE")
        endpoint.target_port = new.port
        old.client.replicaof("127.0.0.1", new.port)
        recovers(replica)

        # And back, with the endpoint moved last.
        old.client.replicaof("NO", "ONE")
        new.client.replicaof("127.0.0.1", old.port)
        refusal(replica.get("/readyz"), 503, saying="read-only replica")
        refusal(replica.post("/v1/price", json=cold()), 503)
        endpoint.target_port = old.port
        recovers(replica)
        assert not worker.events("worker restarted")


def test_connections_that_are_dropped_in_silence(cluster, redis_server):
    with Relay(redis_server.port) as endpoint:
        replica, _ = (start(redis_url=endpoint.url) for start in vars(cluster).values())
        right_price(replica)
        endpoint.forget_connections()
        wait_until(lambda: replica.post("/v1/price", json=cold(), timeout=40).is_success)
        replica.wait_until_ready()


def test_a_slow_link_is_not_a_dead_one(redis_server):
    """The surface takes three times the timeout to cross it, in each direction."""
    with Relay(redis_server.port, 500_000) as link, Service(redis_url=link.url) as first:
        body = cold(CONTRACT, times=[k / 20 for k in range(7)])
        path = first.post("/v1/surfaces", json=body).headers["location"]
        query = {"spots": [30], "probabilities": [0.8]}
        answer = first.ok(f"{path}/query", query)
        name = f"qhedge:surface:{path[-64:-32]}"
        assert wait_until(lambda: redis_server.client.strlen(name)) > 750_000
        with Service(redis_url=link.url) as second:
            assert second.ok(f"{path}/query", query) == answer
            assert [s.metric("qhedge_failures_total") for s in (first, second)] == [0, 0]
            redis_server.kill()
            refusal(second.get(f"/v1/surfaces/{'0' * 32}{path[-32:]}"), 503)


@pytest.mark.parametrize("size", [0, 2**17, 2**17 + 1, 10**6])
def test_an_upload_arrives_whole_and_leaves_nothing_behind(redis_server, size):
    data = os.urandom(size)
    with connect(redis_server.url, 5) as redis:
        store(redis, Keys("qhedge"), "surface:a", data, 100)
        assert (redis.keys(), redis.get("qhedge:surface:a")) == ([b"qhedge:surface:a"], data)
        assert 0 < redis.ttl("qhedge:surface:a") <= 100


def test_a_job_with_a_large_table_crosses_a_slow_link(cluster, redis_server):
    """Its spec takes twice the timeout to cross it."""
    body = {"payoff": CONTRACT["payoff"], "maturity": 1, "market": largest_table_market()}
    with Relay(redis_server.port, 1_600_000) as link:
        replica = cluster.replica(redis_url=link.url)
        path = replica.post("/v1/surfaces", json=body).headers["location"]
        assert replica.get(path).json()["status"] == "queued"
        assert not replica.metric("qhedge_failures_total")
    spec = redis_server.client.hget(f"qhedge:record:surface:{path[-64:-32]}", "job")
    assert len(spec) > 1_500_000
    assert json.loads(spec)["kind"] == "surface"
    assert not redis_server.client.keys("qhedge:upload:*")
