"""Releases that store surfaces in different formats share a Redis."""

import pytest

from tests.service.altered import with_the_next_format
from tests.service.bodies import cold, refusal, right_price

QUERY = {"spots": [30], "probabilities": [0.8]}


@pytest.mark.parametrize("executor", ["local", "celery"])
def test_each_release_leaves_the_others_surfaces_alone(cluster, redis_server, tmp_path, executor):
    redis, later = redis_server.client, {"variables": with_the_next_format(tmp_path)}
    if executor == "celery":
        cluster.worker(**later)
    this, upgraded = cluster.replica(executor=executor), cluster.replica(executor=executor, **later)

    # The next format stays away from the plain key, where released replicas would delete it.
    body = cold()
    surface_id = right_price(upgraded, body)["surface_id"]
    plain_key = f"qhedge:surface:{surface_id[:32]}"
    (own_key,) = redis.keys(f"{plain_key}*")
    assert own_key.decode().startswith(f"{plain_key}:format-")

    # Even there it would be a miss, and would be neither deleted nor overwritten.
    newer = redis.get(own_key)
    redis.rename(own_key, plain_key)
    refusal(this.post(f"/v1/surfaces/{surface_id}/query", json=QUERY), 404)
    assert not right_price(this, body)["cached"]
    assert redis.get(plain_key) == newer
    assert right_price(cluster.replica(executor=executor), body)["cached"]
    assert not this.metric("qhedge_failures_total")

    # An upgraded worker writes what the replica that ordered it reads, and both releases find that.
    body = cold()
    solved = right_price(this, body)
    assert right_price(upgraded, body) == solved | {"cached": True}
