"""At the ends of every range, a request gets an answer or a 422 about a field that it can send."""

import pytest

from tests.servers import Service
from tests.service import drawn, heavy
from tests.service.bodies import PAPER, changed, refusal
from tests.service.extremes import can_be_sent, extreme

SINGLE_ROUTES = [route for route in drawn.ROUTES if route is not drawn.batch]


@pytest.fixture(scope="module")
def impatient():
    with Service(solve_timeout=1) as running:
        yield running


@pytest.mark.parametrize("route", SINGLE_ROUTES)
def test_seeded_extremes(impatient, route):
    document, statuses = impatient.get("/openapi.json").json(), set()
    for seed in range(25):
        path, body = extreme(route, seed)
        response = impatient.post(path, json=body)
        if response.status_code == 202:
            response = impatient.get(f"{response.headers['location']}/grid?format=npz")
        assert response.status_code in (200, 422, 504), (seed, response.text)
        statuses.add(response.status_code)
        for error in response.json().get("errors", ()) if response.is_error else ():
            assert can_be_sent(document, path, error["field"]), (seed, error)
    assert statuses >= {200, 422}


def test_the_check_of_fields_can_fail(service):
    document = service.get("/openapi.json").json()
    assert can_be_sent(document, "/v1/backtest", "market.dividends[3].time")
    assert not any(can_be_sent(document, "/v1/backtest", f) for f in ("spot_range", "spot[0]"))


def test_strikes_that_differ_by_rounding_are_one_spot_of_the_table(service):
    quotes = [
        {"maturity": maturity, "strike": strike, "implied_volatility": 0.2}
        for maturity, strike in ((0.5, 90), (0.5, 110), (1, 90), (1, 100 * 1.1))
    ]
    fit = service.ok("/v1/calibrate", heavy.calibration() | {"quotes": quotes})
    assert fit["local_volatility"]["spots"] == [90, 110]
    assert fit["errors"] == pytest.approx([0] * 4, abs=1e-4)


def test_a_table_with_such_spots_is_priced(service):
    def price(spots):
        table = {"times": [1], "spots": spots, "values": [[0.3] + [0.2] * (len(spots) - 1)]}
        body = changed(PAPER, strike=100, spot=100, volatility=None)
        body["market"]["local_volatility"] = table
        return service.ok("/v1/price", body)["price"]

    assert price([90, 110, 100 * 1.1]) == pytest.approx(price([90, 110]), rel=1e-3)


@pytest.mark.parametrize("dividend", [{"fraction": 0.99}, {"amount": 1e6}])
def test_dividends_that_leave_no_forward_are_refused(service, dividend):
    body = heavy.calibration(expiries=2, strikes=3)
    body["market"]["dividends"] = [{"time": k / 200} | dividend for k in range(1, 201)]
    refusal(service.post("/v1/calibrate", json=body), 422, "market", saying="check the dividends")


@pytest.mark.parametrize("method", ["discrete", "direct", "dual"])
def test_closes_at_the_ends_of_their_range(service, method):
    def backtest(closes):
        body = PAPER | {"method": method, "rebalances": 3, "history": {"closes": closes}}
        return service.post("/v1/backtest", json=body)

    refusal(backtest([1e100] * 5 + [1e-100] * 5), 422, "history.closes[2]", saying="factor")
    ratios = [1, 0.9, 0.95, 0.8, 0.85, 1]
    usual, huge = (backtest([size * ratio for ratio in ratios]).json() for size in (1, 1e100))
    assert huge["expected_shortfall"] == pytest.approx(usual["expected_shortfall"])


def test_a_cap_of_any_size_is_idle_if_it_passes_the_payoff(service):
    plain, capped = (service.ok("/v1/price", PAPER | cap) for cap in ({}, {"max_shortfall": 1e99}))
    assert capped["price"] == plain["price"]
