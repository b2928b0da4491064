"""The manual's table of what combines with what, held to the answers that requests get."""

import time
from pathlib import Path

import pytest

from qhedge._api.internal import METHODS

PAGE = Path(__file__).parents[1] / "docs/methods.md"
SECTION = PAGE.read_text().split("## What combines with what")[1].split("##")[0]
HEADER, _, *ROWS = (
    line.strip("| ").split(" | ") for line in SECTION.splitlines() if line.startswith("|")
)
COLUMNS = [title.strip("`") for title in HEADER[1:-1]] + ["baskets"]

PUT = {"payoff": {"type": "put", "strike": 30}, "maturity": 1, "accuracy": "fast"}
MARKET = {"volatility": 0.25, "drift": 0.05, "lending_rate": 0}
FRICTIONS = {"market": {"borrowing_rate": 0.05}}
ONE_ROW = {"times": [1], "spots": [20, 40], "values": [[0.3, 0.2]]}
VARIES = {"market": {"dividends": [{"time": 0.5, "amount": 1}]}}
COHORT = {"cohort": {"lives": 10, "survival": 0.9}}
CAP = {"max_shortfall": 5}
BACKTEST = {"route": "backtest", "paths": 20, "rebalances": 2}

# For each row, the changes to a plain request. A row with several must hold for each.
CHANGES = {
    "frictions": [FRICTIONS],
    "a local volatility that is constant in time": [
        {"market": {"volatility": None, "local_volatility": ONE_ROW}}
    ],
    "any market that varies": [VARIES],
    "a budget in place of a probability": [{"probability": None, "budget": 2}],
    "real dates, costs, limits and CVaR": [
        {"rebalances": 2},
        {"transaction_cost": 0.001},
        {"max_shares": 1},
        {"criterion": "cvar"},
    ],
    "`max_shortfall`": [CAP],
    "`cohort`": [COHORT],
    "`cohort` and `max_shortfall`": [COHORT | CAP],
    "`cohort` and `greeks`": [COHORT | {"measures": ["greeks"]}],
    "`cohort` and `bounds` or `uncovered`": [
        COHORT | {"measures": ["bounds"]},
        COHORT | {"measures": ["uncovered"]},
    ],
    "`greeks`": [{"measures": ["greeks"]}],
    "`bounds`": [{"measures": ["bounds"]}],
    "`bounds`, in a market that varies": [VARIES | {"measures": ["bounds"]}],
    "`uncovered`": [{"measures": ["uncovered"]}],
    "`uncovered`, with frictions": [FRICTIONS | {"measures": ["uncovered"]}],
    "`uncovered`, in a market that varies": [VARIES | {"measures": ["uncovered"]}],
    "a surface; for `discrete`, a policy": [
        {"route": "surfaces", "spot": None, "probability": None}
    ],
    "a backtest": [BACKTEST],
    "a backtest, in a market that varies": [BACKTEST | VARIES],
}


def given(fields):
    return {name: value for name, value in fields.items() if value is not None}


def one_asset(method, change):
    """The route and the body."""
    dates = {"rebalances": 2} if method == "discrete" else {}
    body = PUT | {"spot": 30, "probability": 0.9, "method": method} | dates | change
    body["market"] = given(MARKET | change.get("market", {}))
    return body.pop("route", "probability" if "budget" in body else "price"), given(body)


def basket(change):
    """A basket has its rates at the top, and always its bounds."""
    assets = [{"spot": 30, "volatility": 0.25, "drift": 0.05}] * 2
    body = PUT | {"assets": assets, "correlation": [[1, 0.5], [0.5, 1]], "underlying": "worst"}
    body |= {"lending_rate": 0, "probability": 0.9} | change | change.get("market", {})
    body["market"] = None
    if body.get("measures") == ["bounds"]:
        del body["measures"]
    return body.pop("route", "basket/price"), given(body)


def cell(service, column, change):
    route, body = basket(change) if column == "baskets" else one_asset(column, change)
    response = service.post(f"/v1/{route}", json=body)
    answer = response.json()
    if response.status_code == 422:
        assert answer["code"] == "invalid_input"
        assert all(error["field"] for error in answer["errors"])
        return "no"
    assert response.is_success, answer

    while answer.get("status") in ("queued", "running"):
        time.sleep(0.05)
        answer = service.get(f"/v1/surfaces/{answer['id']}").json()
    assert answer.get("status") == "ready" or answer["price"] > 0
    return "null" if any(answer[name] is None for name in change.get("measures", [])) else "yes"


def test_the_table_has_every_method_and_row():
    assert set(COLUMNS) == {*METHODS, "baskets"} - {"auto"}
    assert [row[0] for row in ROWS] == list(CHANGES)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row[0])
def test_a_row_is_true(service, row):
    name, *cells = row
    for change in CHANGES[name]:
        assert [cell(service, column, change) for column in COLUMNS] == cells, change
