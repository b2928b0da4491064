import math
from concurrent.futures import ThreadPoolExecutor

import pytest
from scipy.special import ndtr

from qhedge_service._schemas.backtest import BacktestResponse
from qhedge_service._schemas.responses import BatchResponse, Quote
from tests.references import CASES
from tests.service.bodies import ONE_RATE, PAPER, PAPER_PRICE, changed, cold, refusal

TOLERANCES = {"exact": 1e-6, "smooth": 1e-4, "ridge": 2e-3}


@pytest.mark.parametrize("name", CASES)
def test_reference_prices(service, name):
    case = CASES[name]
    full = case["prices"][-1]
    for index, probability in enumerate(case["probabilities"]):
        quote = Quote(**service.ok("/v1/price", case["request"] | {"probability": probability}))
        error = abs(quote.price - case["prices"][index]) - case["uncertainty"] * full
        assert error <= min(TOLERANCES[case["kind"]] * full, quote.error_estimate)
        assert quote.method == ("closed_form" if case["kind"] == "exact" else "dual")
        if "shares" in case:
            assert quote.hedge.shares == pytest.approx(case["shares"][index], abs=0.005)


STRADDLE = CASES["straddle"]["request"]["payoff"]


@pytest.mark.parametrize(
    ("payoff", "spot", "maturity", "market", "price"),
    [
        # The example of QuantPDE; with a fee, two finite-difference codes agree.
        (STRADDLE, 100, 1, (0.3, 0.03, 0.05, 0, 0), 24.0704),
        (STRADDLE, 100, 1, (0.3, 0.03, 0.05, 0, 0.004), 24.1345),
        # QuantLib's test suite
        ({"type": "call", "strike": 65}, 60, 0.25, (0.3, 0.08, 0.08, 0, 0), 2.1334),
        ({"type": "put", "strike": 95}, 100, 0.5, (0.2, 0.1, 0.1, 0.05, 0), 2.4648),
        (
            {"type": "digital_put", "strike": 80, "quantity": 10},
            100,
            0.75,
            (0.35, 0.06, 0.06, 0.06, 0),
            2.6710,
        ),
    ],
)
def test_published_full_prices(service, payoff, spot, maturity, market, price):
    names = "volatility", "lending_rate", "borrowing_rate", "dividend_yield", "short_fee"
    rates = dict(zip(names, market, strict=True), drift=0.05)
    body = {"payoff": payoff, "maturity": maturity, "market": rates, "spot": spot, "probability": 1}
    assert service.ok("/v1/price", body)["price"] == pytest.approx(price, rel=5e-5)


def test_a_miss_and_a_hit_give_the_same_numbers(service):
    body = cold()
    miss, hit = service.ok("/v1/price", body), service.ok("/v1/price", body)
    assert not miss["cached"]
    assert hit == miss | {"cached": True}


def test_one_surface_serves_other_spots_probabilities_strikes_and_quantities(service):
    body = cold()
    first = service.ok("/v1/price", body)
    moved = service.ok("/v1/price", changed(body, spot=33, probability=0.99))
    assert (moved["cached"], moved["surface_id"]) == (True, first["surface_id"])
    scaled = service.ok("/v1/price", changed(body, spot=70, strike=70, quantity=3))
    assert (scaled["cached"], scaled["price"]) == (True, pytest.approx(7 * first["price"]))


def test_the_closed_form_needs_no_surface(service):
    quote = service.ok("/v1/price", changed(ONE_RATE, probability=1))
    assert (quote["surface_id"], quote["cached"], quote["marginal_price"]) == (None, False, None)
    refusal(service.post("/v1/price", json=PAPER | {"method": "closed_form"}), field="method")


def test_identical_concurrent_requests_share_one_solve(service):
    body, before = cold(), service.metric("qhedge_solves_total")
    with ThreadPoolExecutor(20) as threads:
        prices = set(threads.map(lambda _: service.ok("/v1/price", body)["price"], range(20)))
    assert (len(prices), service.metric("qhedge_solves_total") - before) == (1, 1)


@pytest.mark.parametrize("spot", [1e-90, 1e-9, 1, 3000, 1e12, 1e90])
@pytest.mark.parametrize("name", ["paper-put", "call", "butterfly"])
def test_any_positive_spot_gets_a_price(service, name, spot):
    body = CASES[name]["request"] | {"spot": spot, "probability": 0.9}
    quote = service.ok("/v1/price", body)
    assert 0 <= quote["price"] <= 0.9 * quote["full_hedge_price"] * (1 + 1e-9)


def test_pcpt_goes_through_the_same_pool_and_cache(service):
    body = PAPER | {
        "method": "pcpt",
        "pcpt": {"delta": 0.05, "spot_range": {"low": 10, "high": 80}},
    }
    quote = service.ok("/v1/price", body)
    assert quote["method"] == "pcpt"
    assert 0 < quote["price"] - PAPER_PRICE <= quote["error_estimate"]
    assert service.ok("/v1/price", body | {"spot": 40})["cached"]
    refusal(service.post("/v1/price", json=body | {"spot": 90}), field="spot", saying="10 to 80")


@pytest.mark.parametrize(
    ("settings", "field", "saying"),
    [
        ({"delta": 0.005, "time_step": 0.1}, "pcpt.time_step", "would do"),
        ({"delta": 0.0005}, "pcpt", "nodes"),
        ({"controls": [1, 0]}, "pcpt.controls[1]", "not 0"),
        ({"driver": "lambda t, x, y, z: 0"}, "pcpt.driver", "not a known field"),
    ],
)
def test_bad_pcpt_settings(service, settings, field, saying):
    body = PAPER | {"method": "pcpt", "pcpt": settings}
    refusal(service.post("/v1/price", json=body), field=field, saying=saying)


@pytest.mark.parametrize(
    ("dates", "years"),
    [
        ({"valuation_date": "2027-01-01", "expiry_date": "2028-01-01"}, 1),
        (
            {"valuation_date": "2027-01-01", "expiry_date": "2027-04-01", "day_count": "act/360"},
            0.25,
        ),
        (
            {"valuation_date": "2027-01-01T09:00:00+01:00", "expiry_date": "2027-01-01T20:00:00Z"},
            0.5 / 365,
        ),
    ],
)
def test_dates_stand_in_for_the_maturity(service, dates, years):
    by_dates = service.ok("/v1/price", ONE_RATE | {"maturity": None} | dates)
    assert by_dates == service.ok("/v1/price", ONE_RATE | {"maturity": years})


def test_a_batch_solves_each_surface_once_and_a_bad_item_fails_alone(service):
    shapes, before = [cold() for _ in range(5)], service.metric("qhedge_solves_total")
    items = [
        changed([*shapes, ONE_RATE][k % 6], id=f"t{k}", spot=25 + k / 100) for k in range(1200)
    ]
    items[3]["spot"], items[4]["id"], items[5], items[6]["probability"] = "abc", 17, "junk", 95
    items[7]["market"]["volatility"] = 1e-10
    results = service.ok("/v1/price/batch", {"items": items})["results"]
    BatchResponse(results=results)
    assert service.metric("qhedge_solves_total") - before == 5
    assert [result["id"] for result in results[:7]] == ["t0", "t1", "t2", "t3", 17, None, "t6"]
    failed = [result["error"]["errors"][0]["field"] for result in results if "quote" not in result]
    assert failed == [
        "items[3].spot",
        "items[5]",
        "items[6].probability",
        "items[7].market.volatility",
    ]
    for k in (0, 11, 1198):
        single = service.ok("/v1/price", {n: v for n, v in items[k].items() if n != "id"})
        assert results[k]["quote"]["price"] == single["price"]


def test_a_backtest(service):
    body = PAPER | {"paths": 2000, "rebalances": 10, "seed": 4, "shortfall_tolerance": 0.5}
    result = BacktestResponse(**service.ok("/v1/backtest", body))
    assert result.price == pytest.approx(service.ok("/v1/price", PAPER)["price"], rel=1e-9)
    assert (result.shortfall_tolerance, result.success_ratio) == (
        0.5,
        pytest.approx(0.75, abs=0.05),
    )
    assert service.ok("/v1/backtest", body) == result.model_dump(exclude_unset=True)
    refusal(service.post("/v1/backtest", json=body | {"paths": 10**7}), field="paths")


@pytest.mark.parametrize(("kind", "sign"), [("call", 1), ("put", -1)])
def test_the_full_hedge_holds_the_stock_and_the_cash_of_black_and_scholes(service, kind, sign):
    """A call's hedge always borrows, and a put's always lends."""
    rate = 0.05 if kind == "call" else 0.0
    d1 = rate / 0.25 + 0.125
    body = PAPER | {"payoff": {"type": kind, "strike": 30}, "probability": 1}
    hedge = service.ok("/v1/price", body)["hedge"]
    cash = -sign * 30 * math.exp(-rate) * ndtr(sign * (d1 - 0.25))
    assert (hedge["shares"], hedge["cash"]) == pytest.approx(
        (sign * ndtr(sign * d1), cash), rel=1e-4
    )
