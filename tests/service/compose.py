"""docker-compose.yml, played by local processes on loopback."""

import json
import re
import subprocess
from pathlib import Path

import pytest
import yaml

from tests.servers import (
    RedisServer,
    Service,
    Worker,
    clean_environment,
    free_port,
    wait_until,
)

from .bodies import PAPER, PAPER_PRICE

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def play_compose_file(qhedge, python):
    """`qhedge` and `python` stand for those of the image."""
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
            return {"command": [*qhedge, *arguments], **settings}

        with Service(port=port, **launch("api")) as api, Worker(**launch("worker")) as worker:
            assert api.ok("/v1/price", PAPER)["price"] == pytest.approx(PAPER_PRICE, abs=5e-4)
            assert worker.events("worker started")
            check = re.search(
                r"HEALTHCHECK.*?CMD (\[.*?\])$", (ROOT / "Dockerfile").read_text(), re.S | re.M
            )
            _, *arguments = map(local, json.loads(check[1]))
            assert subprocess.run([python, *arguments]).returncode == 0
            _, _, *arguments = SERVICES["worker"]["healthcheck"]["test"]
            environment = clean_environment(redis_url=redis.url)
            wait_until(
                lambda: not subprocess.run([*qhedge, *arguments], env=environment).returncode
            )
            assert api.get("/readyz").is_success
