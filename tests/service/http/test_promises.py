"""Discrete hedges, caps, backtests and baskets, over HTTP and on the command line."""

import json

import pytest

from qhedge_service._schemas.backtest import BacktestResponse
from qhedge_service._schemas.basket import BasketQuote
from qhedge_service._schemas.responses import Quote
from tests.references import BASKETS, CAPPED
from tests.servers import Service
from tests.service.bodies import ONE_RATE, PAPER, changed, refusal

DISCRETE = PAPER | {"method": "discrete", "rebalances": 4}
WORST = BASKETS["worst-of-two"]
CLOSES = [30, 31, 28, 27, 29, 33, 32]


def test_a_discrete_quote_is_kept_and_backtested(service, run):
    first, again = (service.ok("/v1/price", DISCRETE) for _ in range(2))
    assert (first["cached"], again, first["max_shares"]) == (False, first | {"cached": True}, 1)
    assert Quote(**first).delivered.success_rate == pytest.approx(0.8, abs=0.006)
    result = BacktestResponse(**service.ok("/v1/backtest", DISCRETE | {"seed": 3}))
    assert (result.price, result.success_rate) == (first["price"], pytest.approx(0.8, abs=0.015))
    budget = DISCRETE | {"probability": None, "budget": first["price"]}
    del budget["probability"]
    assert service.ok("/v1/probability", budget)["hedge"]["shares"] == first["hedge"]["shares"]
    out = run("--format", "csv", content=json.dumps(DISCRETE), name="trade.json")[1]
    assert "success_rate" in out
    assert str(first["price"]) in out


@pytest.mark.parametrize(
    ("route", "body", "field", "saying"),
    [
        ("price", DISCRETE | {"rebalances": None}, "rebalances", "required"),
        ("price", DISCRETE | {"rebalances": 521}, "rebalances", "limit of 520"),
        ("price", DISCRETE | {"measures": ["greeks"]}, "measures", "discrete"),
        ("price", PAPER | {"rebalances": 12}, "rebalances", "discrete"),
        ("price", PAPER | {"max_shortfall": -1}, "max_shortfall", "0 or more"),
        ("backtest", PAPER | {"max_shares": 1}, "max_shares", "discrete"),
        ("backtest", PAPER | {"transaction_cost": 1}, "transaction_cost", "use 0.01"),
        ("backtest", PAPER | {"actual": {"volatility": 30}}, "actual.volatility", "use 0.3"),
        ("backtest", PAPER | {"history": {"closes": CLOSES}}, "history.closes", "253"),
        ("backtest", PAPER | {"history": {"closes": [1, 0]}}, "history.closes[1]", "positive"),
    ],
)
def test_refusals(service, route, body, field, saying):
    refusal(service.post(f"/v1/{route}", json=body), field=field, saying=saying)


@pytest.mark.parametrize("case", CAPPED.values(), ids=CAPPED)
def test_a_cap_is_for_the_whole_quantity(service, case):
    body = changed(
        case["request"], quantity=10, max_shortfall=10 * case["request"]["max_shortfall"]
    )
    quote = service.ok("/v1/price", body | {"probability": case["probabilities"][2]})
    assert quote["price"] == pytest.approx(10 * case["prices"][2], rel=3e-4)
    refusal(
        service.post("/v1/probability", json=body | {"budget": 0.1}),
        field="budget",
        saying="at least",
    )


def test_risk_comes_only_when_asked_for(service):
    body = ONE_RATE | {"paths": 100, "rebalances": 4}
    plain, asked = (service.ok("/v1/backtest", body | more) for more in ({}, {"risk": True}))
    assert asked.pop("risk")["hedge"]["success_rate"] == plain["success_rate"]
    assert asked == plain


def test_the_command_reads_closes_in_either_order(service, run, tmp_path):
    body = ONE_RATE | {"rebalances": 3}
    expected = service.ok("/v1/backtest", body | {"history": {"closes": CLOSES}})
    days = [f"{2024 + k // 3}-{1 + 4 * (k % 3):02}-01" for k in range(7)]
    rows = [f"{day},1,{close}" for day, close in zip(days, CLOSES, strict=True)]

    def backtest(rows, *more):
        (path := tmp_path / "closes.csv").write_text("\n".join(["Date,Open,Close", *rows]))
        return run(
            "--history",
            str(path),
            *more,
            content=json.dumps(body),
            name="t.json",
            command="backtest",
        )

    for ordered in (rows, rows[::-1]):
        assert json.loads(backtest(ordered, "--format", "json")[1]) == expected
    assert "cvar_99" in backtest(rows)[1]
    assert "row 9: has a date that is there twice" in backtest([*rows, rows[-1] + "1"])[2]
    assert "row 9: close must be" in backtest([*rows, "2027-01-08,1,0"])[2]


def test_one_basket_solve_serves_every_probability_and_replica(redis_server, run):
    with Service(redis_url=redis_server.url) as one, Service(redis_url=redis_server.url) as other:
        for index, replica in enumerate((one, other)):
            body = WORST["request"] | {"probability": WORST["probabilities"][index]}
            quote = BasketQuote(**replica.ok("/v1/basket/price", body))
            assert (quote.price, quote.cached) == (
                pytest.approx(WORST["prices"][index], abs=3e-3),
                bool(index),
            )
        higher = [one.ok("/v1/basket/price", body | {"borrowing_rate": 0.06}) for _ in range(2)]
        assert [BasketQuote(**one).cached for one in higher] == [False, True]
        refusal(
            one.post("/v1/basket/price", json=body | {"correlation": [[1, 2], [2, 1]]}),
            field="correlation[0][1]",
        )
    file = {"content": json.dumps(body), "name": "basket.json", "command": "basket"}
    assert json.loads(run("--format", "json", **file)[1])["price"] == quote.price
    assert "shares[1]" in run("--budget", "5", **file)[1]
