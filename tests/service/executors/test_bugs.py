"""A bug in a job is a 500 on either executor, which tells a client not to try again."""

import pytest

from tests.servers import wait_until
from tests.service.altered import with_a_bug_in_every_solve
from tests.service.bodies import CONTRACT, ONE_RATE, PAPER, cold, refusal
from tests.service.faults import outcome


@pytest.mark.parametrize("executor", ["local", "celery"])
def test_a_bug_in_a_job(cluster, tmp_path, executor):
    faulty = {"variables": with_a_bug_in_every_solve(tmp_path)}
    replica = cluster.replica(executor=executor, **faulty)
    if executor == "celery":
        cluster.worker(**faulty)

    response = replica.post("/v1/price", json=PAPER, headers={"X-Request-Id": "desk-7"})
    assert refusal(response, 500)["code"] == "internal_error"
    assert "retry-after" not in response.headers
    assert "planted" not in response.text
    (logged,) = wait_until(lambda: replica.events("job failed"))
    assert logged["request_id"] == "desk-7"
    assert "the planted bug" in logged["traceback"]

    path = replica.post("/v1/surfaces", json=cold(CONTRACT)).headers["location"]
    assert outcome(replica, path)["error"] == response.json()

    failed, priced = replica.ok("/v1/price/batch", {"items": [cold(), ONE_RATE]})["results"]
    assert failed["error"] == response.json()
    assert priced["quote"]["price"] > 0
