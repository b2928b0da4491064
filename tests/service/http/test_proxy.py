"""Prefixes, other origins, and compression. tests/tooling has the same through nginx."""

import gzip
import json
import socket
import time

import pytest

from tests.servers import Service
from tests.service.bodies import CONTRACT, ONE_RATE, refusal


@pytest.mark.parametrize(("prefix", "sent"), [("/a/b", ["", "/a/b"]), ("/v1", [""])])
def test_a_prefix_whether_or_not_the_proxy_takes_it_off(prefix, sent):
    with Service(root_path=f"{prefix}/", api_keys="key") as service:
        for start in sent:
            refusal(service.post(f"{start}/v1/price", json=ONE_RATE), 401)
        service.client.headers["Authorization"] = "Bearer key"
        for start in sent:
            ordered = service.post(f"{start}/v1/surfaces", json=CONTRACT)
            assert ordered.headers["location"] == f"{prefix}/v1/surfaces/{ordered.json()['id']}"
            assert service.get(f"{start}/explorer/main.js").is_success
            assert f"'{prefix}/openapi.json'" in service.get(f"{start}/docs").text
            assert (
                service.post(f"{start}/v1/price/?a").headers["location"] == f"{prefix}/v1/price?a"
            )


def test_only_routes_are_redirected_to(service):
    assert service.post("/v1/price/", json=ONE_RATE, follow_redirects=True).is_success
    refusal(service.get(f"{service.url}//desk.example/"), 404)


def test_only_the_origins_listed_may_call(service):
    def allowed(server, origin):
        asks = {"Access-Control-Request-Method": "POST", "Origin": origin}
        asks["Access-Control-Request-Headers"] = "authorization, content-type"
        answers = (server.client.request(m, "/v1/price", headers=asks) for m in ("OPTIONS", "POST"))
        return [answer.headers.get("access-control-allow-origin") == origin for answer in answers]

    with Service(cors_origins="https://Desk.example/, http://localhost:3000", api_keys="k") as own:
        assert allowed(own, "https://desk.example") == [True, True]
        assert allowed(own, "https://other.example") == [False, False]
    assert allowed(service, "https://desk.example") == [False, False]


@pytest.mark.parametrize("path", ["/healthz", "/readyz"])
def test_head(service, path):
    response = service.client.head(path)
    assert (response.status_code, response.content) == (200, b"")


def test_gzip_in_both_directions(service):
    def post(data, **headers):
        return service.post("/v1/price/batch", content=data, headers=headers)

    body = json.dumps({"items": [ONE_RATE] * 1000}).encode()
    plain = post(body, **{"Accept-Encoding": "identity"})
    packed = post(gzip.compress(body), **{"Content-Encoding": "gzip"})
    assert [r.headers.get("content-encoding") for r in (plain, packed)] == [None, "gzip"]
    assert packed.json() == plain.json()
    assert len(plain.json()["results"]) == 1000
    refusal(post(gzip.compress(b" " * (2**24 + 1))), 413, saying="inflates")
    refusal(post(gzip.compress(body)[:-20]), 400, saying="not valid gzip")


def test_an_idle_connection_outlasts_uvicorns_five_seconds(service):
    with socket.create_connection(("127.0.0.1", service.client.base_url.port), 10) as connection:
        for pause in (5.5, 0):
            connection.sendall(b"HEAD /healthz HTTP/1.1\r\nHost: a\r\n\r\n")
            assert connection.recv(4096).startswith(b"HTTP/1.1 200")
            time.sleep(pause)
