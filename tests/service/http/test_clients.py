"""What ordinary HTTP clients do beyond a plain request. tests/tooling has generated ones."""

import json
import socket
import urllib.error
import urllib.request
from contextlib import contextmanager
from http.client import parse_headers

import pytest

from tests.service.bodies import ONE_RATE

BODY = json.dumps(ONE_RATE).encode()
LENGTH = f"Content-Length: {len(BODY)}"
CHUNKS = b"".join(b"%x\r\n%s\r\n" % (len(part), part) for part in (BODY[:9], BODY[9:], b""))
FRAMINGS = {"length": (LENGTH, BODY), "chunks": ("Transfer-Encoding: chunked", CHUNKS)}
OFFERS = {
    "none": (),
    "h2c": ("Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAMAAABk"),
    "websocket": ("Connection: upgrade", "Upgrade: websocket"),
}


def head(*headers, line="POST /v1/price HTTP/1.1"):
    return "\r\n".join([line, "Host: a", *headers, "", ""]).encode()


@contextmanager
def connection_to(service):
    """Functions that write to it, and that read one response: its status, headers and body."""
    address = "127.0.0.1", service.client.base_url.port
    with socket.create_connection(address, 10) as connection, connection.makefile("rb") as replies:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

        def read():
            status = int(replies.readline().split()[1])
            headers = parse_headers(replies)
            return status, headers, replies.read(int(headers.get("content-length", 0)))

        yield connection.sendall, read


@pytest.mark.parametrize(("framing", "body"), FRAMINGS.values(), ids=FRAMINGS)
@pytest.mark.parametrize("offer", OFFERS.values(), ids=OFFERS)
def test_the_body_arrives_however_it_is_offered_framed_and_cut(service, offer, framing, body):
    answer = 200, service.post("/v1/price", content=BODY).content
    request = head(*offer, framing) + body
    with connection_to(service) as (write, read):
        write(request * 3)
        assert [read()[::2] for _ in range(3)] == [answer] * 3

        for byte in request:
            write(bytes([byte]))
        assert read()[::2] == answer

        write(head(*offer, framing, "Expect: 100-continue"))
        assert read()[0] == 100
        write(body)
        assert read()[::2] == answer

        write(head(*offer, line="GET /healthz HTTP/1.1"))
        assert read()[0] == 200

        write(head(*offer, framing, "Connection: close") + body)
        assert read()[::2] == answer


def test_a_body_that_is_refused_before_it_is_sent_ends_the_connection(service):
    with connection_to(service) as (write, read):
        write(head(f"Content-Length: {2**25}", "Expect: 100-continue"))
        status, headers, _ = read()
    assert (status, headers["connection"]) == (413, "close")


@pytest.mark.parametrize(("path", "status"), [("/v1/price", 413), ("/v2/price", 404)])
def test_a_client_that_writes_all_before_it_reads_learns_why_it_was_refused(service, path, status):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError) as refused:
        opener.open(service.url + path, b" " * 2**25)
    with refused.value as response:
        assert json.load(response)["status"] == status


def test_it_is_no_proxy(service):
    with connection_to(service) as (write, read):
        write(head(line="CONNECT a:80 HTTP/1.1"))
        assert read()[0] == 400


@pytest.mark.parametrize(
    ("lines", "encoding"),
    [
        (["gzip"], "gzip"),
        (["br, GZIP ; Q=0.5"], "gzip"),
        (["*"], "gzip"),
        (["br", "gzip"], "gzip"),
        (["gzip, identity;q=0"], "gzip"),
        (["gzip;q=0"], None),
        (["gzip; q=0.000, *"], None),
        (["*;q=0, identity"], None),
        (["identity, gzip;q=0.5"], None),
        (["gzip;q=much"], None),
        (["notgzip"], None),
        ([""], None),
    ],
    ids=str,
)
def test_gzip_goes_by_the_weights_of_accept_encoding(service, lines, encoding):
    response = service.get("/openapi.json", headers=[("Accept-Encoding", line) for line in lines])
    assert response.headers.get("content-encoding") == encoding
    assert response.json()["info"]["title"] == "qhedge"
