"""The cases of reference-prices.json, which says how they were made, and stored surfaces."""

import json
from pathlib import Path

from qhedge._surface.storage import FORMAT_VERSION
from qhedge_service._schemas.contract import ContractRequest

CASES = {
    case["name"]: case
    for case in json.loads(Path(__file__).with_name("reference-prices.json").read_text())["cases"]
}
STORED_VERSIONS = range(1, FORMAT_VERSION + 1)


def stored_surface(version):
    """What the first release of this format wrote, and read back. Never regenerate the files."""
    path = Path(__file__).parent / f"solver/stored/format-{version}.npz"
    return path.read_bytes(), json.loads(path.with_suffix(".json").read_text())


def contract_of(case):
    return contract_from(case["request"])


def contract_from(body):
    return ContractRequest(**{k: body[k] for k in ("payoff", "maturity", "market")}).contract()
