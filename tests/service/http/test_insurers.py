"""Cohorts, scenarios and tails over HTTP."""

import json

import numpy as np
import pytest

import qhedge as q
from qhedge_service._schemas.backtest import MAX_OUTCOMES, MAX_SPOTS, BacktestResponse
from tests.references import COHORTS, contract_of
from tests.servers import Service
from tests.service.bodies import PAPER, changed, cold, refusal

UNCERTAIN = COHORTS["cases"][-1]["cohort"]
GUARANTEE = COHORTS["request"] | {"cohort": UNCERTAIN, "probability": 0.95}
FRICTIONS = changed(GUARANTEE, borrowing_rate=0.04, maturity=2)


def in_library(body):
    life = contract_of({"request": body})
    return q.Contract(life.payoff, life.maturity, life.market, cohort=body["cohort"])


def test_a_batch_gives_the_reference_prices(service):
    items = [{"cohort": case["cohort"]} for case in COHORTS["cases"]]
    items += [item | {"method": "direct"} for item in items] + [{"max_shortfall": 1}]
    *results, capped = service.ok("/v1/price/batch", {"defaults": GUARANTEE, "items": items})[
        "results"
    ]
    prices = [result["quote"]["price"] for result in results]
    assert prices == pytest.approx([case["prices"][1] for case in COHORTS["cases"]] * 2, rel=2e-4)
    assert capped["error"]["errors"][0]["field"] == "defaults.cohort"


@pytest.mark.parametrize("method", ["dual", "direct"])
def test_budgets_and_greeks_are_the_librarys(service, method):
    body = {name: value for name, value in FRICTIONS.items() if name != "probability"}
    how = {"spot": 100, "budget": 3000, "method": method, "measures": ["greeks"]}
    answer = service.ok("/v1/probability", body | how)
    quote = q.probability(in_library(body), **how)
    found = answer["probability"], answer["hedge"]["shares"], answer["greeks"]["vega"]
    assert found == pytest.approx((quote.probability, quote.shares, quote.vega), rel=1e-4)


def test_cohorts_of_any_size_share_one_lifes_surface(service):
    body = cold()
    life = service.ok("/v1/price", body)
    for lives in (1, 500, 10**7):
        quote = service.ok("/v1/price", body | {"cohort": {"lives": lives, "survival": 1}})
        assert (quote["cached"], quote["price"]) == (True, pytest.approx(lives * life["price"]))
    assert service.ok("/v1/price", body) == life | {"cached": True}


def test_any_replica_answers_for_a_cohorts_surface(redis_server, run, tmp_path):
    contract = {name: FRICTIONS[name] for name in ("payoff", "maturity", "market", "cohort")}
    expected = q.solve(in_library(contract), times=[1]).price(90, 0.95, time=1)
    with Service(redis_url=redis_server.url) as one, Service(redis_url=redis_server.url) as other:
        path = one.post("/v1/surfaces", json=contract | {"times": [1]}).headers["location"]
        query = {"time": 1, "spots": [90], "probabilities": [0.95]}
        prices = one.ok(f"{path}/query", query)["prices"]
        assert (
            prices == other.ok(f"{path}/query", query)["prices"] == [pytest.approx(expected.price)]
        )
        point = {"time": 1, "spots": [90], "wealths": prices}
        assert other.ok(f"{path}/hedge", point)["shares"] == [pytest.approx(expected.shares, 1e-4)]
        assert np.max(other.get(f"{path}/grid").json()["prices"]) > 10_000
        (file := tmp_path / "cohort.npz").write_bytes(other.get(f"{path}/grid?format=npz").content)
        for damaged in (path[:-1], path[:-16] + "f" * 16):
            refusal(other.get(damaged), 404)
        assert len(redis_server.client.keys("qhedge:surface:*")) == 1
    flags = f"{file} --time 1 --spot 90 --wealth {expected.price}".split()
    assert float(run(*flags, command="hedge")[1]) == pytest.approx(expected.shares, rel=1e-4)


def test_a_backtest_gives_the_librarys_tails_outcomes_and_ledger(service, run):
    paths = np.exp(np.random.default_rng(0).normal(0, 0.25, (40, 7)).cumsum(axis=1))
    trial = {"rebalances": 6, "levels": [0.7], "per_path": True, "ledger": 0, "seed": 4}
    body = GUARANTEE | trial | {"spot_paths": paths.tolist()}
    answer = service.ok("/v1/backtest", body)
    assert BacktestResponse(**answer).model_dump(exclude_unset=True) == answer
    result = q.backtest(in_library(body), spot=100, probability=0.95, spot_paths=paths, **trial)
    assert answer["risk"]["unhedged"]["tail"][0]["cte"] == result.risk.unhedged.tail[0].cte
    assert answer["outcomes"] == result.to_frame().to_dict("list")
    assert answer["ledger"] == result.ledger.to_frame().to_dict("list")
    printed = run("--format", "json", content=json.dumps(body), name="a.json", command="backtest")
    assert json.loads(printed[1]) == answer

    plain = service.ok("/v1/backtest", PAPER | {"paths": 10, "rebalances": 2, "risk": True})
    assert not plain.keys() & {"outcomes", "ledger"}
    assert "tail" not in plain["risk"]["hedge"]


@pytest.mark.parametrize(
    ("changes", "field", "saying"),
    [
        ({"spot_paths": [[1] * 5] * (MAX_SPOTS // 5 + 1)}, "spot_paths", "500,000 over HTTP"),
        ({"per_path": True, "paths": MAX_OUTCOMES + 1}, "per_path", "100,000 paths over HTTP"),
        ({"spot_paths": [[1, 1, 1, 1, None]]}, "spot_paths[0][4]", "number"),
        ({"spot_paths": [[1, 1, 1, 1, -1]]}, "spot_paths[0][4]", "positive"),
        ({"method": "discrete"}, "cohort", "discrete"),
        ({"cohort": {"lives": 10, "survival": "90%"}}, "cohort.survival", "percentage"),
        ({"cohort": {"lives": 10, "scenarios": []}}, "cohort.survival", "or else scenarios"),
    ],
)
def test_refusals_name_their_field(service, changes, field, saying):
    response = service.post("/v1/backtest", json=GUARANTEE | {"rebalances": 4} | changes)
    refusal(response, field=field, saying=saying)
