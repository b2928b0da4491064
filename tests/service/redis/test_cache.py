"""With the local pool, Redis only ever costs speed."""

import signal
import struct
from contextlib import ExitStack

import pytest

from tests.references import STORED_VERSIONS, stored_surface
from tests.servers import RedisServer, Service, wait_until
from tests.service.bodies import cold, right_price


def test_a_second_process_answers_from_the_first_ones_surface(redis_server):
    with (
        Service(redis_url=redis_server.url) as first,
        Service(redis_url=redis_server.url) as second,
    ):
        body = cold()
        solved = right_price(first, body)
        assert right_price(second, body) == solved | {"cached": True}
        assert second.metric("qhedge_cache_lookups_total", tier="redis") == 1
        (name,) = redis_server.client.keys()
        assert name.decode() == f"qhedge:surface:{solved['surface_id'][:32]}"
        assert 0 < redis_server.client.ttl(name) <= 86_400

        for damage in (
            lambda d: d[:-100],
            lambda d: d[:9000] + b"\0" * 64 + d[9064:],
            lambda d: b"",
        ):
            body = cold()
            solved = right_price(first, body)
            name = f"qhedge:surface:{solved['surface_id'][:32]}"
            redis_server.client.set(name, damage(redis_server.client.get(name)))
            assert right_price(second, body) == solved
        assert second.metric("qhedge_failures_total", cause="corrupt_entry") == 3


def test_redis_down_frozen_full_and_restarted():
    with ExitStack() as stack:
        redis = stack.enter_context(RedisServer())
        redis.kill()
        service = stack.enter_context(Service(redis_url=redis.url))

        def recovers():
            wait_until(lambda: service.get("/healthz").json()["redis"] == "up")
            redis.client.flushall()
            right_price(service, cold())
            assert redis.client.dbsize() == 1

        def only_the_first_request_waits():
            before = service.metric("qhedge_failures_total", cause="redis")
            for _ in range(4):
                right_price(service, cold())
            assert service.metric("qhedge_failures_total", cause="redis") - before == 1
            assert service.get("/readyz").json()["redis"] == "down"

        only_the_first_request_waits()
        redis = stack.enter_context(RedisServer(port=redis.port))
        recovers()

        redis.process.send_signal(signal.SIGSTOP)
        only_the_first_request_waits()
        redis.process.send_signal(signal.SIGCONT)
        recovers()

        redis.client.config_set("maxmemory", 1)
        right_price(service, cold())
        assert redis.client.dbsize() == 1
        redis.kill()
        redis = stack.enter_context(RedisServer(port=redis.port))
        right_price(service, cold())
        recovers()


@pytest.mark.parametrize("version", STORED_VERSIONS)
def test_a_surface_of_any_format_version_still_answers_to_its_id(redis_server, version):
    (data, points), digest = stored_surface(version), "0123456789abcdef" * 2
    redis_server.client.set(f"qhedge:surface:{digest}", data)
    path = f"/v1/surfaces/{digest}{struct.pack('>dd', 1, 1).hex()}/query"
    with Service(redis_url=redis_server.url) as service:
        for time, spot, probability, quote in points:
            query = {"time": time, "spots": [spot], "probabilities": [probability]}
            assert service.ok(path, query)["prices"] == [pytest.approx(quote["price"], rel=1e-9)]
