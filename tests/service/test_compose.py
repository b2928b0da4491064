"""docker-compose.yml, played by local processes on loopback."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.servers import QHEDGE, RedisServer, Service, Worker, free_port

from .bodies import PAPER, PAPER_PRICE

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_only_the_api_is_published_and_only_on_loopback():
    ports = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert ports == {"api": ["127.0.0.1:8000:8000"]}


def test_its_commands_and_environment_price_a_put():
    assert SERVICES["redis"]["command"][0] == "redis-server"
    with RedisServer(*SERVICES["redis"]["command"][1:]) as redis:
        port = free_port()

        def local(text):
            text = re.sub(r"\$\{\w+:-(.*?)\}", r"\1", str(text))
            text = text.replace("//redis:6379", f"//127.0.0.1:{redis.port}")
            return text.replace("0.0.0.0", "127.0.0.1").replace("8000", str(port))

        def launch(name):
            program, *arguments = map(local, SERVICES[name]["command"])
            assert program == "qhedge"
            environment = SERVICES[name]["environment"].items()
            settings = {key.removeprefix("QHEDGE_").lower(): local(v) for key, v in environment}
            return {"command": [*QHEDGE, *arguments], **settings}

        with Service(port=port, **launch("api")) as api, Worker(**launch("worker")) as worker:
            assert api.ok("/v1/price", PAPER)["price"] == pytest.approx(PAPER_PRICE, abs=5e-4)
            assert worker.events("worker started")
            check = re.search(
                r"HEALTHCHECK.*?CMD (\[.*?\])$", (ROOT / "Dockerfile").read_text(), re.S | re.M
            )
            _, *arguments = map(local, json.loads(check[1]))
            assert subprocess.run([sys.executable, *arguments]).returncode == 0
