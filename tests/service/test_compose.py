import sys

from qhedge_service._settings import Settings
from tests.servers import QHEDGE

from .compose import SERVICES, play_compose_file


def test_only_the_api_is_published_and_only_on_loopback():
    ports = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert ports == {"api": ["127.0.0.1:8000:8000"]}


def test_a_worker_may_finish_its_longest_job_and_the_api_its_drain():
    grace = {name: int(SERVICES[name]["stop_grace_period"][:-1]) for name in ("api", "worker")}
    assert grace["worker"] > Settings.model_fields["solve_timeout"].default + 1
    assert grace["api"] > Settings.model_fields["drain_timeout"].default


def test_its_commands_and_environment_price_a_put():
    play_compose_file(QHEDGE, sys.executable)
