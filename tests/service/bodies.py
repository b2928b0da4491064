"""Request bodies, and what a refusal must look like."""

from itertools import count

import numpy as np
import pytest

from tests.references import CASES

_serial = count(1)
PAPER = CASES["paper-put"]["request"] | {"probability": 0.8}
PAPER_PRICE = CASES["paper-put"]["prices"][1]
CONTRACT = {name: PAPER[name] for name in ("payoff", "maturity", "market")}
ONE_RATE = CASES["one-rate-paper-put"]["request"] | {"probability": 0.8}


def changed(body, **changes):
    """A copy in which each field is changed wherever it belongs."""
    body = {**body, "payoff": dict(body["payoff"]), "market": dict(body["market"])}
    rates = {"borrowing_rate", "dividend_yield", "short_fee", *body["market"]}
    for name, value in changes.items():
        holder = "market" if name in rates else "payoff" if name in ("strike", "quantity") else None
        (body[holder] if holder else body)[name] = value
    return body


def cold(body=PAPER, **changes):
    """A request with the same answer to eight digits, whose surface nobody has solved yet."""
    return changed(body, maturity=body["maturity"] * (1 + next(_serial) * 1e-12), **changes)


def right_price(service, body=None):
    """The quote for the paper's put, by default from a new solve."""
    quote = service.ok("/v1/price", body or cold())
    assert quote["price"] == pytest.approx(PAPER_PRICE, abs=5e-4)
    return quote


def slow_surface(slices=100):
    """Takes a worker several seconds, in the long lane."""
    return cold(
        CONTRACT, times=[k / slices / 2 for k in range(slices)], spot_range={"low": 30, "high": 30}
    )


def largest_table_market():
    """A skew that changes with time, on 200 times by 400 spots."""
    times, spots = np.linspace(0.005, 1, 200), np.geomspace(10, 90, 400)
    values = 0.25 * (spots / 30) ** (-0.3 + 0.1 * times[:, None])
    table = {"times": times.tolist(), "spots": spots.tolist(), "values": values.tolist()}
    return {"local_volatility": table, "drift": 0.05, "lending_rate": 0, "borrowing_rate": 0.05}


def refusal(response, status=422, field=None, saying=""):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem.keys() >= {"type", "title", "detail", "code"}
    assert problem["status"] == status
    assert saying in problem["detail"]
    if field:
        assert field in [error["field"] for error in problem["errors"]]
    return problem
