"""A hedge on real dates, followed through its stored policy."""

import json

import numpy as np
import pytest

import qhedge as q
from qhedge_service._schemas.responses import Quote
from tests.oracles.desk import losses_of
from tests.servers import Service
from tests.service.bodies import ONE_RATE, PAPER, refusal

MARKET = {"volatility": 0.25, "drift": 0.05, "lending_rate": 0}
PUT = {"payoff": {"type": "put", "strike": 30}, "maturity": 1, "market": MARKET}
POLICY = PUT | {"method": "discrete", "rebalances": 6, "transaction_cost": 0.005}
AT = {"spot": 30, "probability": 0.95}
POINT = {"time": 0.5, "spots": [28], "wealths": [3.5], "shares_held": [-0.3]}


def test_a_client_that_follows_the_route_keeps_the_promise(service):
    body = POLICY | AT | {"share_range": {"low": -1, "high": 0}}
    quote = Quote(**service.ok("/v1/price", body))
    positions = []

    def hedge(date, spots, wealth, held):
        columns = {"spots": spots, "wealths": wealth, "shares_held": held}
        point = {name: column.tolist() for name, column in columns.items()} | {"time": date / 6}
        positions.append(service.ok(f"/v1/surfaces/{quote.surface_id}/hedge", point)["shares"])
        return positions[-1]

    losses = losses_of(hedge, quote.price, dates=6, cost=0.005)
    assert np.mean(losses <= 1e-9) == pytest.approx(0.9507, abs=0.0036)
    assert np.sort(losses)[-2000:].mean() == pytest.approx(quote.delivered.cvar, rel=0.08)
    assert positions[0][0] == quote.hedge.shares
    assert -1 <= np.min(positions) < np.max(positions) <= 0
    assert service.ok("/v1/backtest", body | {"paths": 100})["price"] == quote.price


def test_a_policy_is_shared_exported_and_read_by_the_command(redis_server, run, tmp_path):
    with Service(redis_url=redis_server.url) as one, Service(redis_url=redis_server.url) as other:
        surface_id = one.post("/v1/surfaces", json=POLICY | {"criterion": "cvar"}).json()["id"]
        path = f"/v1/surfaces/{surface_id}"
        (shares,) = one.ok(f"{path}/hedge", POINT)["shares"]
        assert other.ok(f"{path}/hedge", POINT)["shares"] == [shares]
        assert other.get(path).json()["times"] == pytest.approx(np.arange(6) / 6)
        (file := tmp_path / "policy.npz").write_bytes(other.get(f"{path}/grid?format=npz").content)
        refusal(one.get(f"{path}/grid"), field="method", saying="is a policy")
        refusal(one.post(f"{path}/hedge", json=POINT | {"time": 0.4}), field="time")
        refusal(one.post(f"{path}/hedge", json=POINT | {"spots": [30, -1]}), field="spots[1]")
        refusal(one.post(f"{path[:-3]}001/hedge", json=POINT), 404)
    assert redis_server.client.exists(f"qhedge:surface:{surface_id[:32]}:format-4")
    assert not redis_server.client.exists(f"qhedge:surface:{surface_id[:32]}")

    assert q.Surface.load(file).hedge(28, 3.5, time=0.5, shares_held=-0.3) == shares
    flags = "--time", "0.5", "--spot", "28", "--wealth", "3.5", "--shares-held", "-0.3"
    out = run(str(file), *flags, "--format", "json", command="hedge")[1]
    assert json.loads(out) == {"shares": shares}


def test_the_command_saves_the_policy_of_its_quote(run, tmp_path):
    file = str(tmp_path / "policy.npz")
    flags = "--share-range", "-1", "0", "--criterion", "cvar", "--save-surface", file
    status, out, _ = run(*flags, "--format", "json", content=json.dumps(POLICY | AT), name="t.json")
    quote = json.loads(out)["results"][0]["quote"]
    traded = repr(quote["price"] - quote["reserve"])
    shares = run(file, "--spot", "30", "--wealth", traded, command="hedge")[1]
    assert (status, float(shares)) == (0, pytest.approx(quote["hedge"]["shares"], rel=1e-5))
    assert "no such" in run("none.npz", "--spot", "1", "--wealth", "1", command="hedge")[2].lower()


@pytest.mark.parametrize("body", [PAPER, PAPER | {"max_shortfall": 3}])
def test_every_surface_answers_at_any_wealth(service, body):
    path = f"/v1/surfaces/{service.ok('/v1/price', body)['surface_id']}"
    shares = service.ok(f"{path}/hedge", {"spots": [30], "wealths": [-5, 2.5, 50]})["shares"]
    ends = service.ok(f"{path}/query", {"spots": [30], "probabilities": [0, 1]})["shares"]
    middle = service.ok(f"{path}/query", {"spots": [30], "budgets": [2.5]})["shares"]
    assert shares == pytest.approx([ends[0], *middle, ends[1]], abs=1e-6)


@pytest.mark.parametrize(
    ("route", "body", "field", "saying"),
    [
        ("price", ONE_RATE | {"transaction_cost": 0.001}, "transaction_cost", "discrete"),
        ("price", ONE_RATE | {"criterion": "cvar"}, "criterion", "discrete"),
        ("backtest", ONE_RATE | {"shares_held": 1}, "shares_held", "discrete"),
        (
            "price",
            POLICY | AT | {"criterion": "cvar", "max_shortfall": 1},
            "criterion",
            "max_short",
        ),
        ("price", POLICY | AT | {"share_range": {"low": 1, "high": 0}}, "share_range.high", "low"),
        (
            "price",
            POLICY | AT | {"share_range": {"low": 0, "high": 1}, "max_shares": 1},
            "share_range",
            "max_shares",
        ),
        ("surfaces", POLICY | {"times": [0.4]}, "times", "trading dates"),
        ("surfaces", POLICY | {"spot_range": {"low": 1, "high": 900}}, "spot_range", "limit"),
        ("surfaces", POLICY | {"rebalances": 520, "accuracy": "high"}, "rebalances", "MB"),
    ],
)
def test_refusals(service, route, body, field, saying):
    refusal(service.post(f"/v1/{route}", json=body), field=field, saying=saying)
