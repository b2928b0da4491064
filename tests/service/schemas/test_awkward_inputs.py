"""Input that is odd but meaningful gets its price, and the rest gets a clear refusal."""

import json
import math

import pytest

from tests.service.bodies import CONTRACT, PAPER_PRICE, changed, refusal

PUT = {
    "payoff": {"type": "put", "strike": 100},
    "maturity": 1,
    "market": {"volatility": 0.2, "drift": 0.06, "lending_rate": 0.02},
    "spot": 100,
    "probability": 0.9,
}


@pytest.fixture(params=[0.02, 0.05], ids=["one rate", "two rates"])
def body(request):
    return changed(PUT, borrowing_rate=request.param)


@pytest.fixture
def price(service, body):
    return lambda **changes: service.ok("/v1/price", changed(body, **changes))


def portfolio(*legs):
    keys = "type", "strike", "quantity"
    return {"type": "portfolio", "legs": [dict(zip(keys, leg, strict=True)) for leg in legs]}


@pytest.mark.parametrize("days", [0.5, 1 / 1440])
def test_time_is_not_rounded(price, days):
    quote = price(maturity=days / 365)
    assert quote["full_hedge_price"] == pytest.approx(
        100 * 0.2 * (days / 365 / math.tau) ** 0.5, rel=0.01
    )
    assert 0 < quote["price"] < quote["full_hedge_price"]


@pytest.mark.parametrize(
    ("spot", "probability", "due"), [(90, 0.01, 10), (90, 0, 0), (100, 0.9, 0)]
)
def test_maturity_zero(price, spot, probability, due):
    assert price(maturity=0, spot=spot, probability=probability)["price"] == due


def test_far_strikes_with_one_day_left(price):
    assert price(maturity=1 / 365, strike=50)["price"] == 0
    assert price(maturity=1 / 365, strike=200)["price"] == pytest.approx(89.7, abs=0.2)


@pytest.mark.parametrize("size", [0.004, 4e7])
def test_prices_scale(price, size):
    assert price(spot=size, strike=size)["price"] == pytest.approx(price()["price"] * size / 100)


@pytest.mark.parametrize("volatility", [0.001, 1e-10])
def test_vanishing_volatility(service, volatility):
    certain = changed(PUT, volatility=volatility, drift=0.02, strike=110)
    limit = 0.9 * (110 * math.exp(-0.02) - 100)
    assert service.ok("/v1/price", certain)["price"] == pytest.approx(
        limit, abs=20 * volatility + 1e-8
    )
    assert service.ok("/v1/price", changed(PUT, volatility=volatility))["price"] == 0
    two_rates = service.post("/v1/price", json=changed(certain, borrowing_rate=0.05))
    refusal(two_rates, field="market.volatility", saying="limit of 4")


@pytest.mark.parametrize(
    "changes",
    [
        {"volatility": 1.5},
        {"maturity": 40, "probability": 0.99},
        {"volatility": 1.5, "maturity": 40},
        {"lending_rate": -0.012},
        {"drift": -0.1},
        {"drift": 0.02},
        {"drift": 0.05},
        {"drift": 0.035},
    ],
    ids=str,
)
def test_unusual_markets_are_priced(price, changes):
    quote = price(**changes)
    assert 0 < quote["price"] < quote["probability"] * quote["full_hedge_price"]
    assert quote["error_estimate"] < 5e-3 * quote["full_hedge_price"]


def test_extreme_probabilities(price):
    full = price(probability=1)
    assert full["price"] == full["full_hedge_price"]
    assert (
        price(probability=0)["price"] == price(probability=full["free_probability"])["price"] == 0
    )
    assert 0.999 * full["price"] < price(probability=0.999999)["price"] < full["price"]


def test_extreme_budgets(service, body, price):
    def buy(budget):
        request = {name: value for name, value in body.items() if name != "probability"}
        return service.ok("/v1/probability", request | {"budget": budget})

    quote = price()
    assert (buy(0)["probability"], buy(0)["price"]) == (quote["free_probability"], 0)
    assert buy(quote["price"])["probability"] == pytest.approx(0.9, abs=1e-9)
    assert (buy(1e300)["probability"], buy(50)["price"]) == (1, quote["full_hedge_price"])


def test_rounding_does_not_make_a_payoff_negative(price):
    butterfly = portfolio(("call", 0.1, 1), ("call", 0.2, -2), ("call", 0.3, 1))
    assert 0 < price(payoff=butterfly, spot=0.2)["price"] < 0.1
    cancelled = portfolio(("put", 100, 0.3), ("put", 100, -0.1), ("put", 100, -0.2))
    assert price(payoff=cancelled, probability=1)["price"] == 0


DATES = {"maturity": None, "valuation_date": "2027-03-04"}


@pytest.mark.parametrize(
    ("changes", "field", "saying"),
    [
        (
            DATES | {"expiry_date": "2027-03-01"},
            "expiry_date",
            "2027-03-01 is before valuation_date 2027-03-04",
        ),
        (DATES | {"expiry_date": "03/04/2027"}, "expiry_date", "year first"),
        (DATES | {"expiry_date": "2027-06-01T10:00:00"}, "expiry_date", "offset"),
        (DATES | {"expiry_date": "2027-06-01T10:00:00Z"}, "expiry_date", "both be dates"),
        (DATES, "expiry_date", "required"),
        (DATES | {"maturity": 1, "expiry_date": "2028-01-01"}, "maturity", "beside dates"),
        ({"volatility": 20}, "market.volatility", "use 0.2"),
        ({"lending_rate": -0.62}, "market.lending_rate", "use -0.0062"),
        ({"borrowing_rate": 5}, "market.borrowing_rate", "use 0.05"),
        ({"probability": 95}, "probability", "use 0.95"),
        ({"borrowing_rate": 0.01}, "market.borrowing_rate", "at least lending_rate"),
        ({"strike": 0}, "payoff.strike", "positive"),
        ({"strike": None}, "payoff.strike", "required"),
        (
            {"payoff": portfolio(("put", 9, 1), ("call", -1, 1))},
            "payoff.legs[1].strike",
            "positive",
        ),
        ({"payoff": portfolio(("call", 95, 1), ("call", 105, -2))}, "payoff", "above 115"),
        (
            {"market": PUT["market"] | {"borowing_rate": 0.05}},
            "market.borowing_rate",
            "mean borrowing_rate",
        ),
        ({"volatility": "0,2"}, "market.volatility", "decimal point"),
        ({"volatility": "20%"}, "market.volatility", "percentage"),
        ({"pcpt": {"delta": 0.1}}, "pcpt", "only applies"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_field_and_the_cause(service, body, changes, field, saying):
    refusal(service.post("/v1/price", json=changed(body, **changes)), field=field, saying=saying)


@pytest.mark.parametrize(
    "text", ["NaN", "Infinity", "-Infinity", "1e999", '"NaN"', "true", r'"\ud800"', "9" * 400, "[]"]
)
def test_what_is_no_number_is_refused(service, body, text):
    content = json.dumps(body).replace('"spot": 100', f'"spot": {text}')
    refusal(service.post("/v1/price", content=content), field="spot")


@pytest.mark.parametrize(
    ("content", "status"),
    [
        (b"", 400),
        (b"{", 400),
        (b"\xff\x00\xfe", 400),
        (b"spot=1", 400),
        (b"[]", 422),
        (rb'{"\ud800": 1}', 422),
    ],
)
def test_what_is_no_request_is_refused(service, content, status):
    refusal(service.post("/v1/price", content=content), status)


@pytest.mark.parametrize(
    "changes",
    [
        {"volatility": "0.2"},
        {"payoff": {"type": "PUT", "strike": 100}},
        {"payoff": {"type": " Put ", "strike": " 100 ", "quantity": None}},
        {"method": None, "accuracy": None, "pcpt": None, "short_fee": None, "day_count": None},
    ],
    ids=str,
)
def test_untidy_values_mean_the_same(price, changes):
    assert price(**changes)["price"] == price()["price"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("kind", [None, "application/x-www-form-urlencoded", "text/plain"])
def test_any_encoding_and_content_type(service, body, price, encoding, kind):
    content, headers = json.dumps(body).encode(encoding), {"content-type": kind} if kind else {}
    response = service.post("/v1/price", content=content, headers=headers)
    assert response.json()["price"] == price()["price"]


def test_a_repeated_key(service, body):
    content = json.dumps(body).replace('"drift"', '"drift": 0.5, "drift"')
    refusal(service.post("/v1/price", content=content), field="drift", saying="twice")


def test_a_body_of_very_many_strings_is_read_by_the_same_rules(service):
    path = service.post("/v1/surfaces", json=CONTRACT).headers["location"] + "/query"
    count = 160_000
    columns = service.ok(path, {"spots": ["30"] * count, "probabilities": ["0.8"] * count})
    assert columns["prices"][-1] == pytest.approx(PAPER_PRICE, abs=5e-4)
    strings = b'"a",' * 2 * count
    repeated = service.post(path, content=b'{"spots": [%s 1], "spots": 1}' % strings)
    refusal(repeated, 422, "spots", saying="twice")
    refusal(service.post(path, content=b'{"spots": [%s' % strings), 400)
    refusal(service.post(path, content=b"[%s%s" % (strings, b"[" * 5000)), saying="nested")
