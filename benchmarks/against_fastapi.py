"""Requests a second under wrk, against a bare FastAPI route on the same server."""

import json
import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tests.servers import Service, free_port
from tests.service.bodies import ONE_RATE, PAPER

from .measure import Ratio

# Every request has a spot and a probability of its own.
_SCRIPT = """
wrk.method = "POST"
wrk.headers["Content-Type"] = "application/json"
function request()
    local body = string.format([[%s]], 25 + 10 * math.random(), 0.8 + 0.19 * math.random())
    return wrk.format(nil, nil, nil, body)
end
"""


def ratios() -> Iterator[Ratio]:
    port = free_port()
    uvicorn = [sys.executable, "-m", "uvicorn", "--app-dir", str(Path(__file__).parent)]
    command = [*uvicorn, "bare_app:app", "--port", str(port), "--no-access-log"]
    with Service() as service, Service(command, port) as bare:
        for name, body, target in (("cached", PAPER, 66), ("closed-form", ONE_RATE, 40)):
            service.ok("/v1/price", body)
            rounds = [[_rate(server, body, 16) for server in (service, bare)] for _ in range(3)]
            ours, theirs = map(statistics.median, zip(*rounds, strict=True))
            alone = 1e3 / _rate(service, body, 1)
            measured = f"{ours:,.0f} against {theirs:,.0f} a second; {alone:.2f} ms singly"
            yield Ratio(f"{name} `/v1/price`", measured, 100 * ours / theirs, None, target, "%")


def _rate(server: Service, body: dict, connections: int) -> float:
    template = json.dumps(body | {"spot": "%f", "probability": "%f"}).replace('"%f"', "%f")
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        script.write(_SCRIPT % template)
        script.flush()
        options = ["-t1", f"-c{connections}", "-d3s", "-s", script.name]
        output = subprocess.check_output(["wrk", *options, f"{server.url}/v1/price"], text=True)
    if "Non-2xx" in output or "Socket errors" in output:
        raise RuntimeError(output)
    return float(re.findall(r"Requests/sec:\s*(\S+)", output)[0])
