"""The direct method and the measures, over HTTP and on the command line."""

import csv
import io
import json

import pytest

from qhedge_service._schemas.responses import Quote
from tests.service.bodies import CONTRACT, ONE_RATE, PAPER, PAPER_PRICE, changed, cold, refusal

ALL = {"measures": ["greeks", "bounds", "uncovered"]}
DIRECT = PAPER | {"method": "direct"}


@pytest.mark.parametrize("body", [PAPER, DIRECT, ONE_RATE, PAPER | {"maturity": 0}])
def test_measures_add_their_fields_and_change_no_other(service, body):
    plain, measured = (service.ok("/v1/price", body | more) for more in ({}, ALL))
    assert measured.keys() - plain.keys() == set(ALL["measures"])
    quote = Quote(**measured)
    assert (quote.price, quote.surface_id) == (pytest.approx(plain["price"]), plain["surface_id"])
    assert quote.bounds.lower <= quote.price <= quote.bounds.upper
    assert (quote.uncovered is None) == (body is PAPER)


def test_a_direct_quote_needs_no_surface_and_no_worker(service):
    before = service.metric("qhedge_solves_total")
    quote = service.ok("/v1/price", cold(DIRECT))
    assert (quote["method"], quote["surface_id"], quote["cached"]) == ("direct", None, False)
    assert 0 < quote["price"] - PAPER_PRICE < quote["error_estimate"]
    budget = CONTRACT | {"spot": 30, "budget": quote["price"], "method": "direct"}
    assert service.ok("/v1/probability", budget)["probability"] == pytest.approx(0.8)
    assert service.metric("qhedge_solves_total") == before


def priced_in_chunks(service):
    items = [changed(DIRECT, volatility=0.2 + k / 1000) | ALL for k in range(120)]
    items[7], items[9] = changed(DIRECT, volatility=1e-4), PAPER | ALL
    results = service.ok("/v1/price/batch", {"items": items})["results"]
    assert results[7]["error"]["code"] == "limit_exceeded"
    for index in (0, 9, 119):
        assert results[index]["quote"] | {"cached": 0} == service.ok("/v1/price", items[index]) | {
            "cached": 0
        }


def test_a_book_gets_the_numbers_of_its_single_trades(service):
    priced_in_chunks(service)


def test_so_it_does_through_celery(cluster):
    cluster.worker()
    priced_in_chunks(cluster.replica())


def test_what_no_method_serves_is_refused_by_name(service):
    refusal(
        service.post("/v1/price", json=PAPER | ALL | {"method": "pcpt"}), 422, "measures", "pcpt"
    )
    refusal(service.post("/v1/price", json=PAPER | {"measures": ["vanna"]}), 422, "measures[0]")
    refusal(service.post("/v1/surfaces", json=CONTRACT | {"method": "direct"}), 422, "method")
    refusal(service.post("/v1/backtest", json=PAPER | ALL), 422, "measures")


def test_a_file_gets_more_columns_only_when_it_asks(run, service):
    content = json.dumps([DIRECT | {"spot": spot} for spot in (30, 31, 32, -1)])
    plain = run("--format", "csv", content=content, name="a.json")[1]
    status, out, _ = run(
        "--format", "csv", "--measures", "greeks,uncovered", content=content, name="a.json"
    )
    assert out.startswith(plain.partition("\n")[0] + ",gamma,")
    first, *_, failed = csv.DictReader(io.StringIO(out))
    assert float(first["vega"]) == service.ok("/v1/price", DIRECT | ALL)["greeks"]["vega"]
    assert (status, first["uncovered"], failed["price"]) == (1, "spots below 24.7677", "")
