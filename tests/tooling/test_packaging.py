import re
import shutil
import sys

import pytest

from tests.servers import Service, free_port
from tests.service.bodies import right_price
from tests.service.compose import play_compose_file

from .commands import ROOT, run

pytestmark = pytest.mark.tooling


def environment(folder):
    """A new one, with nothing in it: a test extra could hide a missing dependency."""
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    pip = sys.executable, "-m", "pip", "--python", folder / "bin/python"
    return lambda *arguments: run(*pip, *arguments), folder / "bin"


def test_the_image_prices_through_the_compose_file(tmp_path):
    """The wheel goes in as the Dockerfile puts it in: on the pinned dependencies."""
    pip, programs = environment(tmp_path / "venv")
    run(sys.executable, "-m", "build", "--outdir", tmp_path)
    pip("install", "--no-compile", "--no-deps", "--requirement", "requirements.txt")
    pip("install", "--no-deps", *tmp_path.glob("*.whl"))
    pip("check")
    play_compose_file([programs / "qhedge"], programs / "python")


def test_an_install_serves_prices_alone_and_with_its_extra_through_celery(tmp_path, cluster):
    pip, programs = environment(tmp_path / "venv")
    pip("install", "--no-compile", f"git+{ROOT.as_uri()}")
    port = free_port()
    serve = [programs / "qhedge", "serve", "--port", str(port)]
    with Service(serve, port) as service:
        right_price(service)
        assert service.get("/explorer/main.js").is_success
    pip("install", "--no-compile", ".[celery]")
    cluster.worker(command=[programs / "qhedge", "worker"])
    right_price(cluster.replica(command=serve, port=port))


def test_the_container_files_pass_their_linters():
    assert not run("hadolint", "Dockerfile")
    assert re.search(r"^USER [1-9]", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
    compose = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    assert "worker" in run(*compose, "config", "--services")
