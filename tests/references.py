"""The cases of reference-prices.json, which says how they were made."""

import json
from pathlib import Path

from qhedge_service._schemas.contract import ContractRequest

CASES = {
    case["name"]: case
    for case in json.loads(Path(__file__).with_name("reference-prices.json").read_text())["cases"]
}


def contract_of(case):
    return contract_from(case["request"])


def contract_from(body):
    return ContractRequest(**{k: body[k] for k in ("payoff", "maturity", "market")}).contract()
