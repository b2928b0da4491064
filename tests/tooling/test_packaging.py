import re
import shutil
import sys

import pytest

from tests.servers import Service, free_port
from tests.service.bodies import PAPER, PAPER_PRICE

from .commands import ROOT, run

pytestmark = pytest.mark.tooling


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_outside_the_checkout_serves_prices(source, tmp_path):
    """The wheel goes in as the Dockerfile puts it in: on the pinned dependencies."""
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    install = tmp_path / "venv/bin/pip", "install", "--no-compile"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path)
        run(*install, "--requirement", "requirements.txt")
        run(*install, "--no-deps", *tmp_path.glob("*.whl"))
        run(tmp_path / "venv/bin/pip", "check")
    else:
        run(*install, f"git+{ROOT.as_uri()}")
    port = free_port()
    with Service([tmp_path / "venv/bin/qhedge", "serve", "--port", str(port)], port) as service:
        assert service.ok("/v1/price", PAPER)["price"] == pytest.approx(PAPER_PRICE, abs=5e-4)
        assert service.get("/explorer/main.js").is_success


def test_the_container_files_pass_their_linters():
    assert not run("hadolint", "Dockerfile")
    assert re.search(r"^USER [1-9]", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
    compose = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    assert "worker" in run(*compose, "config", "--services")
