"""Every way to name a Redis either works, for the API and the workers alike, or stops the start."""

import tempfile
import time

import pytest
import trustme

from tests.relay import TlsRelay
from tests.servers import RedisServer, free_port, run_command, wait_until
from tests.service.bodies import right_price


def prices_through(cluster, **settings):
    replica, _ = cluster.replica(**settings), cluster.worker(**settings)
    right_price(replica)
    replica.wait_until_ready()


def stops_the_start(saying, **settings):
    for command in (["serve", "--port", "0"], ["worker"]):
        run = run_command(*command, executor="celery", **settings)
        assert (run.returncode, run.stderr.count("\n")) == (2, 1), run.stderr
        assert saying in run.stderr
        assert "s3cret" not in run.stderr


def test_options_in_the_url_count_and_variables_of_other_programs_do_not(cluster, redis_server):
    with RedisServer() as other:
        variables = dict.fromkeys(("CELERY_BROKER_URL", "CELERY_RESULT_BACKEND"), other.url)
        url = f"redis://127.0.0.1:{redis_server.port}?db=3&socket_keepalive=true"
        prices_through(cluster, redis_url=url, variables=variables | {"WEB_CONCURRENCY": "2"})
        assert other.client.info("stats")["total_connections_received"] == 1
    assert redis_server.client.info("keyspace").keys() == {"db3"}


def test_a_unix_socket_and_its_database(cluster):
    with tempfile.TemporaryDirectory() as folder, RedisServer("--unixsocket", f"{folder}/r") as own:
        prices_through(cluster, redis_url=f"unix://{folder}/r?db=3")
        assert own.client.info("keyspace").keys() == {"db3"}


@pytest.mark.parametrize("settings", [{}, {"redis_prefix": "desk:a"}], ids=["default", "chosen"])
def test_an_acl_can_confine_it_to_the_prefix(cluster, redis_server, settings):
    prefix = settings.get("redis_prefix", "qhedge")
    rules = f"on >s3cret ~{prefix}:* +@all -@dangerous".split()
    redis_server.client.execute_command("ACL", "SETUSER", "pricer", *rules)
    url = redis_server.url.replace("//", "//pricer:s3cret@")
    prices_through(cluster, redis_url=url, **settings)
    assert all(name.startswith(f"{prefix}:".encode()) for name in redis_server.client.keys("*"))
    if settings:
        stops_the_start("allow ~other:*", redis_url=url, redis_prefix="other")


def test_what_waiting_cannot_mend_stops_the_start():
    with RedisServer(password="right") as server:
        stops_the_start("password", redis_url=server.url.replace("right", "s3cret"))
        stops_the_start("no database", redis_url=server.url.removesuffix("0") + "99")
    with RedisServer("--cluster-enabled", "yes", "--cluster-port", str(free_port())) as server:
        server.client.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
        stops_the_start("cluster mode", redis_url=server.url)


def test_tls_is_verified_unless_the_url_says_otherwise(cluster, redis_server, tmp_path):
    authority, redis = trustme.CA(), redis_server.client
    authority.cert_pem.write_to_path(trusted := tmp_path / "authority.pem")
    with TlsRelay(redis_server.port, authority.issue_cert("127.0.0.1")) as relay:
        stops_the_start("certificate cannot be verified", redis_url=relay.url)
        prices_through(cluster, redis_url=f"{relay.url}/1?ssl_ca_certs={trusted}")
        prices_through(cluster, redis_url=f"{relay.url}/2?ssl_cert_reqs=none")

        # A worker that is running already must not take jobs from an impostor either.
        relay.present(trustme.CA().issue_cert("127.0.0.1"))
        redis.client_kill_filter(_type="normal", skipme=True)

        def polling():
            return {client["db"] for client in redis.client_list() if "b" in client["flags"]}

        assert wait_until(polling) == {"2"}
        time.sleep(1.5)
        assert "1" not in {client["db"] for client in redis.client_list()}
