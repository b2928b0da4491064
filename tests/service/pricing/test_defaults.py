"""Batches that share a market which is not flat, over HTTP and on the command line."""

import json

import pytest

from qhedge_service._pricing.questions import Question, chunks_of
from qhedge_service._schemas.batch import BatchRequest, Defaults
from tests.service.bodies import refusal

TABLE = {"times": [1], "spots": [50, 100, 150], "values": [[0.35, 0.2, 0.17]]}
RATES = {"drift": 0.06, "lending_rate": 0.03, "borrowing_rate": 0.04}
MARKET = RATES | {"local_volatility": TABLE, "dividends": [{"time": 0.2, "amount": 1}]}
DEFAULTS = {"market": MARKET, "spot": 100, "probability": 0.9, "method": "direct", "maturity": 1}


def option(kind="put", strike=100, **more):
    return {"payoff": {"type": kind, "strike": strike}, **more}


BOOK = [option(("put", "call")[k % 2], 90 + k, maturity=(0.25, 0.5, 1)[k % 3]) for k in range(24)]


def results_of(service, items, defaults=DEFAULTS):
    return service.ok("/v1/price/batch", {"defaults": defaults, "items": items})["results"]


def test_an_item_with_the_defaults_is_the_whole_request(service):
    items = [
        *BOOK,
        option(probability=None, measures=["greeks", "bounds", "uncovered"]),
        option(market=RATES | {"volatility": 0.2}, method="auto"),
    ]
    results = results_of(service, items)
    for index in (0, 7, 24, 25):
        own = {name: value for name, value in items[index].items() if value is not None}
        alone = service.ok("/v1/price", DEFAULTS | own)
        assert results[index]["quote"] | {"cached": 0} == alone | {"cached": 0}
    assert (results[24]["quote"]["bounds"], results[25]["quote"]["method"]) == (None, "dual")


def test_items_may_give_their_expiry_in_either_form(service, run):
    dated = DEFAULTS | {"valuation_date": "2026-01-01"}
    items = [option(), option(expiry_date="2027-01-01"), option(maturity=1)]
    assert len({result["quote"]["price"] for result in results_of(service, items, dated)}) == 1
    content = json.dumps({"defaults": dated, "items": [*items, option(budget=2)]})
    assert run("--format", "json", content=content, name="trades.json")[0] == 0


def test_a_fault_is_named_where_it_stands(service):
    misspelt = {"defaults": DEFAULTS | {"market": MARKET | {"drfit": 0}}, "items": [option()]}
    refusal(service.post("/v1/price/batch", json=misspelt), 422, "defaults.market.drfit")

    defaults = DEFAULTS | {"market": MARKET | {"drift": 7}}
    items = [option(), option(), option(market=MARKET), option(market=MARKET, spot=-1), {}, 3]
    fields = [
        result["error"]["errors"][0]["field"] if "error" in result else None
        for result in results_of(service, items, defaults)
    ]
    shared = "defaults.market.drift"
    assert fields == [shared, shared, None, "items[3].spot", "items[4].payoff", "items[5]"]


def test_a_trade_that_no_grid_resolves_fails_alone(service):
    drifting = {"volatility": 0.002, "drift": 0.15, "lending_rate": 0.03}
    items = [*BOOK[:3], option("call", market=drifting | {"dividends": MARKET["dividends"]})]
    *others, last = results_of(service, items)
    assert all("quote" in result for result in others)
    assert last["error"]["code"] == "untrusted_solve"


def questions(items):
    defaults = Defaults(BatchRequest(defaults=DEFAULTS, items=[]).defaults)
    return [Question(defaults.request(item)) for item in items]


def test_a_shared_market_is_built_once_and_sent_to_a_worker_once():
    (chunk,) = chunks_of(questions(BOOK), workers=1)
    assert len({id(trade.contract.market) for trade in chunk.trades}) == 1
    assert chunk.call().spec.count('"local_volatility"') == 1


def test_each_spot_is_charged_for_a_sweep_of_its_own():
    def seconds(items):
        return sum(chunk.cost.seconds for chunk in chunks_of(questions(items), workers=1))

    moved = [option(spot=100 + k / 10) for k in range(40)]
    assert seconds(moved) > 10 * seconds([option()] * 40)


def test_the_command_takes_defaults_or_a_market_file(run, service, tmp_path):
    expected = [result["quote"]["price"] for result in results_of(service, BOOK)]
    (tmp_path / "market.json").write_text(json.dumps(MARKET))
    flags = f"--market {tmp_path}/market.json --spot 100 --probability 0.9 --method direct"
    for document, more in (({"defaults": DEFAULTS, "items": BOOK}, ""), (BOOK, flags)):
        content = json.dumps(document)
        _, out, _ = run("--format", "json", *more.split(), content=content, name="trades.json")
        prices = [result["quote"]["price"] for result in json.loads(out)["results"]]
        assert prices == pytest.approx(expected, rel=1e-12)
