"""Access, limits, settings and what an operator can see."""

import json

import pytest

from tests.servers import RedisServer, Service, run_command, wait_until
from tests.service.bodies import CONTRACT, ONE_RATE, PAPER, cold, refusal


def test_keys_guard_all_of_v1_and_secrets_stay_out_of_logs():
    with (
        RedisServer(password="s3cret-word") as redis,
        Service(
            api_keys="s3cret-one, s3cret-two", redis_url=redis.url, log_level="debug"
        ) as service,
    ):
        paths = service.get("/openapi.json").json()["paths"]
        for path, operations in paths.items():
            for method in operations:
                response = service.client.request(method, path)
                assert response.status_code == (401 if path.startswith("/v1") else 200)
        for wrong in ("Bearer s3cret", "Bearer ", "Basic s3cret-one", "s3cret-one"):
            response = service.post(
                "/v1/price", json=PAPER, headers={"Authorization": wrong.strip()}
            )
            assert "s3cret" not in json.dumps(refusal(response, 401))
        service.client.headers["Authorization"] = "bearer s3cret-two"
        service.ok("/v1/price", cold())
        redis.kill()
        service.ok("/v1/price", cold())
        assert service.events("redis failed")
        assert "s3cret" not in service.output() + service.get("/metrics").text


LEGS = {"type": "portfolio", "legs": [{"type": "cash"}] * 65}


@pytest.mark.parametrize(
    ("path", "body", "field", "limit"),
    [
        ("/v1/price", PAPER | {"payoff": LEGS}, "payoff.legs", "64"),
        ("/v1/price/batch", {"items": [0] * 10_001}, "items", "10000"),
        ("/v1/surfaces", CONTRACT | {"times": [0.5] * 513}, "times", "512"),
        ("/v1/surfaces", CONTRACT | {"times": [1 - 1e-9]}, "spot_range", "1200"),
        ("/v1/surfaces/any/query", {"spots": [1] * 250_001}, "spots", "250000"),
        ("/v1/backtest", PAPER | {"paths": 10**6, "rebalances": 1000}, "paths", "1e+08"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(service, path, body, field, limit):
    problem = refusal(service.post(path, json=body), field=field, saying=limit)
    assert problem["code"] == "limit_exceeded"


def test_size_and_nesting(service):
    refusal(service.post("/v1/price", content=b" " * (2**24 + 1)), 413)
    refusal(service.post("/v1/price", content=(b" " * 2**20 for _ in range(17))), 413)
    refusal(service.post("/v1/price", content=b"[" + b"[]," * 400_000 + b"0]"), 413)
    refusal(service.post("/v1/price", json=dict.fromkeys(range(1001))), saying="1000 keys")
    for depth in (17, 100_000):
        refusal(service.post("/v1/price", content=b"[" * depth + b"]" * depth), saying="nested")


def test_unknown_routes_and_methods_are_problems_too(service):
    refusal(service.get("/v2/price"), 404)
    assert refusal(service.get("/v1/price"), 405)["code"] == "method_not_allowed"


def test_request_ids_are_returned_and_logged(service):
    assert (
        service.get("/readyz").headers["x-request-id"] != service.get("/").headers["x-request-id"]
    )
    response = service.post("/v1/price", json={}, headers={"X-Request-Id": "desk-42"})
    assert response.headers["x-request-id"] == "desk-42"
    logged = wait_until(
        lambda: [e for e in service.events("request") if e["request_id"] == "desk-42"]
    )
    assert (logged[0]["route"], logged[0]["status"]) == ("/v1/price", 422)


def test_metrics_count_what_happened(service):
    def counts():
        return [
            service.metric("qhedge_request_seconds_count", route="/v1/price", status="200"),
            service.metric("qhedge_cache_lookups_total", tier="memory"),
            service.metric("qhedge_cache_lookups_total", tier="miss"),
            service.metric("qhedge_solves_total", lane="quick"),
        ]

    before, body = counts(), cold()
    for request in (body, body, body, ONE_RATE):
        service.ok("/v1/price", request)
    assert [now - then for now, then in zip(counts(), before, strict=True)] == [4, 2, 1, 1]


def test_the_docs_load_nothing_from_another_host(service):
    assert "//" not in service.get("/docs").text.replace("<!-- `SwaggerUIBundle`", "")


@pytest.mark.parametrize(
    ("command", "settings", "saying"),
    [
        ("serve", {"workers": "many"}, "QHEDGE_WORKERS: Input should be a valid integer"),
        ("serve", {"executor": "celery"}, "needs QHEDGE_REDIS_URL"),
        ("serve", {"redis_url": "http://:s3cret@127.0.0.1"}, "QHEDGE_REDIS_URL: must look like"),
        ("serve", {"api_keys": " , "}, "holds no key"),
        ("serve", {"api_key": "s3cret"}, "did you mean QHEDGE_API_KEYS"),
        ("serve", {"redis_url": "redis://:s3cret@127.0.0.1?tls=1"}, "has the option 'tls'"),
        ("serve", {"redis_prefix": "{a}"}, "QHEDGE_REDIS_PREFIX"),
        ("serve", {"root_path": "https://desk.example/a"}, "QHEDGE_ROOT_PATH: must be a plain"),
        ("serve", {"cors_origins": "desk.example"}, "QHEDGE_CORS_ORIGINS: must list origins"),
        ("worker", {}, "needs QHEDGE_REDIS_URL"),
    ],
)
def test_bad_settings_stop_the_start(command, settings, saying):
    run = run_command(command, **settings)
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert saying in run.stderr
    assert "s3cret" not in run.stderr


@pytest.mark.parametrize("command", [["serve", "--port", "0"], ["worker", "--check"]])
def test_a_refused_start_and_a_health_check_do_not_load_the_solver(redis_server, command):
    url = redis_server.url.removesuffix("0") + "99"
    run = run_command(*command, redis_url=url, variables={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "no database" in run.stderr
    assert imported & {"redis", "numpy", "celery"} == {"redis"}
