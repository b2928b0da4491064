"""The cases of reference-prices.json, which says how they were made, and stored surfaces."""

import json
from pathlib import Path

from qhedge._results.surface.storage import TILES_FORMAT
from qhedge_service._schemas.contract import ContractRequest

CASES = {
    case["name"]: case
    for case in json.loads(Path(__file__).with_name("reference-prices.json").read_text())["cases"]
}
_MORE = json.loads(Path(__file__).with_name("more-reference-prices.json").read_text())
VARYING, CAPPED, BASKETS = ({case["name"]: case for case in _MORE[kind]} for kind in _MORE["how"])
COHORTS = json.loads(Path(__file__).with_name("cohort-reference-prices.json").read_text())
STORED_VERSIONS = range(1, TILES_FORMAT + 1)


def stored_surface(version):
    """What the first release of this format wrote, and read back. Never regenerate the files."""
    path = Path(__file__).parent / f"solver/stored/format-{version}.npz"
    return path.read_bytes(), json.loads(path.with_suffix(".json").read_text())


def contract_of(case):
    return contract_from(case["request"])


def contract_from(body):
    names = "payoff", "maturity", "market", "max_shortfall"
    return ContractRequest(**{name: body.get(name) for name in names}).contract()
