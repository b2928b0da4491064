"""The cases of reference-prices.json, which says how they were made."""

import json
from pathlib import Path

from qhedge_service._schemas.contract import ContractRequest

CASES = {
    case["name"]: case
    for case in json.loads(Path(__file__).with_name("reference-prices.json").read_text())["cases"]
}


def contract_of(case):
    fields = {name: value for name, value in case["request"].items() if name != "spot"}
    return ContractRequest(**fields).contract()
