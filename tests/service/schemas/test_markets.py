"""Curves, tables, dividends and calibration, over HTTP and on the command line."""

import json
from dataclasses import asdict
from datetime import date, timedelta

import pytest

from tests.contracts import PAPER_MARKET
from tests.references import VARYING
from tests.servers import Service
from tests.service.bodies import PAPER, changed, refusal, right_price

CASE = VARYING["skew-put"]
SKEW = CASE["request"] | {"probability": CASE["probabilities"][3]}
SKEW_PRICE = pytest.approx(CASE["prices"][3], rel=5e-4)
CHAIN = [(t, k, 0.2 - 0.002 * (k - 100)) for t in (0.2, 1) for k in (90, 100, 110)]


def curve(*values, **more):
    return {"times": [0.5, 1], "values": values, **more}


def with_market(**market):
    return PAPER | {"market": PAPER["market"] | market}


def test_a_surface_is_shared_scaled_and_exported(redis_server):
    table = SKEW["market"]["local_volatility"]
    tenfold = changed(
        SKEW,
        strike=1000,
        spot=1000,
        local_volatility=table | {"spots": [10 * s for s in table["spots"]]},
    )
    with Service(redis_url=redis_server.url) as one, Service(redis_url=redis_server.url) as other:
        first, second = one.ok("/v1/price", SKEW), other.ok("/v1/price", tenfold)
        assert (first["price"], first["method"], first["cached"]) == (SKEW_PRICE, "dual", False)
        assert (second["price"] / 10, second["cached"]) == (SKEW_PRICE, True)
        assert not other.ok("/v1/price", changed(SKEW, strike=101))["cached"]
        assert len(other.get(f"/v1/surfaces/{first['surface_id']}/grid").json()["spots"]) >= 49
        assert one.ok("/v1/price", SKEW | {"measures": ["bounds"]})["bounds"] is None


def test_the_librarys_flat_market_can_be_sent_as_a_dictionary(service):
    right_price(service, PAPER | {"market": asdict(PAPER_MARKET)})


def test_dates_stand_for_times(service):
    def day(years):
        return str(date(2027, 1, 4) + timedelta(days=365 * years))

    paid = {"amount": 1}
    by_years = with_market(
        drift=None,
        curves={"drift": curve(0.03, 0.05, times=[0.2, 1])},
        dividends=[paid | {"time": 0.4}],
    )
    by_dates = with_market(
        drift=None,
        curves={"drift": curve(0.03, 0.05, times=None, dates=[day(0.2), day(1)])},
        dividends=[paid | {"date": day(0.4)}],
    )
    refusal(
        service.post("/v1/price", json=by_dates),
        field="market.curves.drift.dates[0]",
        saying="valuation_date",
    )
    expected = service.ok("/v1/price", by_years)["price"]
    for more in ({}, {"maturity": None, "expiry_date": day(1)}):
        assert (
            service.ok("/v1/price", by_dates | {"valuation_date": day(0)} | more)["price"]
            == expected
        )


TABLE = {"times": [1], "spots": [20, 40], "values": [[0.3, 0.2]]}


@pytest.mark.parametrize(
    ("market", "field", "saying"),
    [
        ({"curves": {"drift": curve(0.1, 0.2)}}, "drift", "given twice"),
        ({"drift": None}, "drift", "required"),
        (
            {"drift": None, "curves": {"drift": curve(0, 0, times=[1, 0.5])}},
            "curves.drift.times[1]",
            "above the one before",
        ),
        (
            {"drift": None, "curves": {"drift": curve(0.05, 6)}},
            "curves.drift.values[1]",
            "use 0.06",
        ),
        (
            {"volatility": None, "curves": {"volatility": curve(0.4, 0.2)}},
            "curves.volatility.values[1]",
            "must rise",
        ),
        (
            {"lending_rate": None, "curves": {"lending_rate": curve(0.0, 0.04)}},
            "curves.lending_rate.values[1]",
            "cross",
        ),
        (
            {"volatility": None, "local_volatility": TABLE | {"values": [[0.3]]}},
            "local_volatility.values[0]",
            "each of the 2 spots",
        ),
        (
            {"volatility": None, "local_volatility": TABLE | {"values": [[0.3, 20]]}},
            "local_volatility.values[0][1]",
            "use 0.2",
        ),
        (
            {"dividends": [{"time": 0.5, "amount": 1, "fraction": 0.1}]},
            "dividends[0].amount",
            "not both",
        ),
        ({"dividends": [{"time": 0.5, "amount": 1}] * 501}, "dividends", "limit of 500"),
    ],
)
def test_bad_input_names_the_node(service, market, field, saying):
    refusal(
        service.post("/v1/price", json=with_market(**market)),
        field=f"market.{field}",
        saying=saying,
    )


def test_a_fit_can_be_sent_back(service):
    quotes = [
        dict(zip(("maturity", "strike", "implied_volatility"), one, strict=True)) for one in CHAIN
    ]
    body = {
        "spot": 100,
        "market": {"lending_rate": 0.03, "dividends": [{"time": 0.5, "amount": 1}]},
        "quotes": quotes,
    }
    fit = service.ok("/v1/calibrate", body)
    assert fit["errors"] == pytest.approx([0] * len(CHAIN), abs=2e-3)
    market = body["market"] | {"local_volatility": fit["local_volatility"], "drift": 0.07}
    assert service.ok("/v1/price", SKEW | {"market": market})["price"] > 0
    quotes[4]["implied_volatility"] = 20
    refusal(
        service.post("/v1/calibrate", json=body),
        field="quotes[4].implied_volatility",
        saying="use 0.2",
    )


def test_from_a_chain_to_a_price_on_the_command_line(run, tmp_path):
    chain = "Maturity;Strike;IV (%)\n" + "\n".join(
        f"{t};{k};{100 * v:.1f}".replace(".", ",") for t, k, v in CHAIN
    )
    flags = "--spot", "100", "--lending-rate", "0.03"
    status, out, notes = run(*flags, "--as-market", content=chain, command="calibrate")
    assert (status, "6 quotes are missed by 0.0" in notes) == (0, True)
    (path := tmp_path / "market.json").write_text(out)
    trade = "type,strike,maturity,spot,probability,drift\nput,100,1,100,1,0.07"
    out = run("--market", str(path), "--format", "json", content=trade)[1]
    assert json.loads(out)["results"][0]["quote"]["price"] == pytest.approx(6.458, abs=0.03)
    assert (
        "given twice"
        in run("--market", str(path), content=trade.replace("drift", "drift,vol") + ",0.2")[2]
    )
    status, _, notes = run(*flags, content=chain + "\n1;-5;20", command="calibrate")
    assert (status, "row 8: strike: must be" in notes) == (2, True)
