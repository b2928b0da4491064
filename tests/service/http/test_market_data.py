"""Chains, dated closes, labelled correlations and warnings, over HTTP."""

import json

import pytest

from qhedge_service._schemas.calibration import Calibration
from qhedge_service._schemas.responses import Quote
from tests import market_data as data
from tests.service.bodies import refusal

PUT = {"payoff": {"type": "put", "strike": 100}, "maturity": 1}
AT = {"spot": 100, "probability": 0.95}
FLAT = {"volatility": 0.25, "drift": 0.07, "lending_rate": 0.03}


def fields(answer):
    return [one["field"] for one in answer.get("warnings", ())]


def test_from_a_chain_of_prices_to_a_price(service):
    quotes = data.price_chain().drop(columns="maturity").to_dict("records")
    quotes[3] |= {"bid": "-", "ask": None, "implied_volatility": 0}
    body = {"spot": 100, "valuation_date": data.TODAY, "quotes": quotes}
    fit = service.ok("/v1/calibrate", body | {"market": {"lending_rate": 0.03}})
    Calibration.model_validate(fit)
    assert ([one["index"] for one in fit["dropped"]], fit["errors"][3]) == ([3], None)
    assert (fields(fit), len(fit["forwards"])) == (["quotes[3]"], 3)
    assert fit["market"].keys() == {"lending_rate", "local_volatility", "curves"}
    quote = service.ok("/v1/price", PUT | AT | {"market": fit["market"] | {"drift": 0.07}})
    assert (quote["price"], fields(quote)) == (
        pytest.approx(data.ON_CHAIN, abs=data.CHAIN_TOLERANCE),
        [],
    )

    with_yield = {"lending_rate": 0.03, "dividend_yield": 0}
    assert "curves" not in service.ok("/v1/calibrate", body | {"market": with_yield})["market"]
    too_many = body | {"market": with_yield, "quotes": [{}] * 50_001}
    refusal(service.post("/v1/calibrate", json=too_many), field="quotes", saying="50000")


def test_prices_give_back_their_volatilities_if_those_are_asked_for(service):
    chain = data.price_chain()
    quotes = chain.drop(columns=["expiry_date", "implied_volatility"]).to_dict("records")
    quotes[3]["bid"] = 0
    body = {"spot": 100, "market": {"lending_rate": 0.03}, "quotes": quotes}
    assert "implied_volatilities" not in service.ok("/v1/calibrate", body)
    fit = service.ok("/v1/calibrate", body | {"implied_volatilities": True})
    expected = [pytest.approx(one, abs=1e-3) for one in chain.implied_volatility]
    expected[3] = None
    assert fit["implied_volatilities"] == expected


def test_the_explorer_reads_a_chain_as_the_command_does(service):
    path = "/v1/_explorer/chain"
    text = "Expiry;Strike;IV (%);Desk\n03/04/2027;90;22,5;A\n03/04/2027;100;20;A\n"
    refusal(service.post(path, json={"text": text}), field="quotes", saying="the date order dmy")
    read = service.ok(path, {"text": text, "date_order": "dmy"})
    first = {"expiry_date": "2027-04-03", "strike": 90, "implied_volatility": 0.225}
    assert (read["request"]["quotes"][0], read["places"]) == (first, ["row 2", "row 3"])
    assert "skipped the unknown columns 'Desk'" in read["notes"]
    assert path not in service.get("/openapi.json").text

    refusal(service.post(path, json={"text": "PK\x03\x04"}), field="quotes", saying="no header")
    too_long = service.post(path, json={"text": "\n" * 100_001})
    assert refusal(too_long, field="quotes", saying="100,000 lines")["code"] == "limit_exceeded"


def test_every_answer_on_a_dubious_market_warns(service):
    table = {"times": [1], "spots": [0.7, 1.4], "values": [[0.3, 0.2]]}
    contract = PUT | {"market": FLAT | {"volatility": None, "local_volatility": table}}
    cold, cached = (service.ok("/v1/price", contract | AT) for _ in range(2))
    Quote.model_validate(cached)
    surface = f"/v1/surfaces/{cold['surface_id']}"
    answers = [
        cold,
        cached,
        service.ok("/v1/price/batch", {"items": [contract | AT]})["results"][0]["quote"],
        service.ok("/v1/backtest", contract | AT | {"paths": 10, "rebalances": 1}),
        service.post("/v1/surfaces", json=contract).json(),
        service.get(surface).json(),
        service.ok(f"{surface}/query", {"spots": [100], "probabilities": [0.9]}),
    ]
    assert [fields(answer) for answer in answers] == [["market.local_volatility.spots"]] * 7
    assert "warnings" not in service.ok("/v1/price", PUT | AT | {"market": FLAT})


def test_a_dubious_curve_warns_though_it_is_flat_until_expiry(service):
    curves = {"lending_rate": {"times": [1, 2], "values": [0.965, 0.93]}}
    body = PUT | AT | {"market": FLAT | {"lending_rate": None, "curves": curves}}
    assert fields(service.ok("/v1/price", body)) == ["market.curves.lending_rate"]


def test_a_large_error_warns(service):
    body = PUT | AT | {"market": FLAT, "method": "discrete", "rebalances": 1}
    assert fields(service.ok("/v1/price", body)) == ["error_estimate"]


def test_closes_with_dates(service):
    closes, dates = (list(data.CLOSES[name][::-1]) for name in ("close", "date"))
    history = {"closes": [None, *closes], "dates": ["2024-07-04", *dates]}
    body = PUT | AT | {"market": FLAT, "maturity": 0.25, "rebalances": 63, "history": history}
    result = service.ok("/v1/backtest", body)
    figures = result["success_rate"], result["expected_shortfall"]
    assert figures == pytest.approx(data.ON_CLOSES, abs=1e-4)
    assert fields(result) == ["history.closes[0]"]
    weekly = {"closes": closes[::5], "dates": dates[::5]}
    refusal(service.post("/v1/backtest", json=body | {"history": weekly}), field="history.dates")
    one_path = service.ok("/v1/backtest", body | {"history": {"closes": closes[:64]}})
    assert one_path["risk"]["paths"] == 1


def test_a_node_at_the_valuation_date_and_a_fault_after_expiry(service):
    dates = [data.TODAY, "2027-04-05", "2027-07-05", "2028-01-04", "2037-01-04"]
    curve = {"dates": dates, "values": [0, 0.03, 0.032, 0.035, 3.9]}
    market = FLAT | {"lending_rate": None, "curves": {"lending_rate": curve}}
    quote = service.ok("/v1/price", PUT | AT | {"market": market, "valuation_date": data.TODAY})
    assert quote["price"] == pytest.approx(data.ON_CURVE, abs=1e-3)


@pytest.mark.parametrize("orient", ["columns", "split"])
def test_a_labelled_correlation(service, orient):
    correlation = json.loads(data.CORRELATION.iloc[::-1, ::-1].to_json(orient=orient))
    body = data.BASKET | {"correlation": correlation, "probability": 0.95}
    assert service.ok("/v1/basket/price", body)["price"] == pytest.approx(data.ON_BASKET, abs=1e-3)
    unnamed = [asset | {"name": None} for asset in body["assets"]]
    response = service.post("/v1/basket/price", json=body | {"assets": unnamed})
    refusal(response, field="assets[0].name")


@pytest.mark.parametrize("borrowing_rate", [None, 0.035])
def test_a_basket_that_collapses_warns(service, borrowing_rate):
    assets = [{"spot": 100, "volatility": 0.2, "drift": drift} for drift in (0.05, 0.12)]
    body = data.BASKET | {"assets": assets, "correlation": [[1, 0.98], [0.98, 1]]}
    body |= {"probability": 0.95, "borrowing_rate": borrowing_rate, "accuracy": "fast"}
    assert "assets" in fields(service.ok("/v1/basket/price", body))
