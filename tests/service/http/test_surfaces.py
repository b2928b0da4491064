import csv
import io

import numpy as np
import pytest

import qhedge as q
from qhedge_service._schemas.responses import Grid, SurfaceStatus
from tests.servers import Service, wait_until
from tests.service.bodies import CONTRACT, PAPER, changed, cold, refusal, slow_surface

BODY = CONTRACT | {"spot_range": {"low": 20, "high": 45}, "times": [0.5, 1]}


@pytest.fixture(scope="module")
def path(service):
    return service.post("/v1/surfaces", json=BODY).headers["location"]


def test_create_and_poll_with_real_progress(service):
    body = slow_surface(30)
    created = service.post("/v1/surfaces", json=body)
    assert created.status_code == 202
    seen = []

    def is_ready():
        seen.append(SurfaceStatus(**service.get(created.headers["location"]).json()))
        return seen[-1].status == "ready"

    wait_until(is_ready)
    progress = [status.progress for status in seen]
    assert np.all(np.diff(progress) > -1e-9)
    assert len(set(progress)) > 5
    assert (seen[-1].times, seen[-1].method) == (body["times"], "dual")
    again = service.post("/v1/surfaces", json=body)
    assert (again.status_code, again.json()["id"]) == (200, created.json()["id"])


def test_a_quotes_surface_can_be_queried_in_the_quotes_units(service):
    quote = service.ok("/v1/price", changed(PAPER, strike=70, spot=73, quantity=5))
    query = {"spots": [73], "probabilities": [0.8]}
    columns = service.ok(f"/v1/surfaces/{quote['surface_id']}/query", query)
    assert columns["prices"] == pytest.approx([quote["price"]], rel=1e-12)
    assert columns["shares"] == pytest.approx([quote["hedge"]["shares"]], rel=1e-12)


def test_a_hundred_thousand_points_there_and_back(service, path):
    spots = np.linspace(20, 45, 100_000).tolist()
    there = service.ok(f"{path}/query", {"spots": spots, "probabilities": [0.999], "time": 0.5})
    back = service.ok(f"{path}/query", {"spots": spots, "budgets": there["prices"], "time": 0.5})
    assert {len(column) for column in there.values()} == {100_000}
    np.testing.assert_allclose(back["probabilities"], 0.999, atol=1e-6)


def test_a_slice_agrees_with_a_fresh_price(service, path):
    columns = service.ok(f"{path}/query", {"spots": ["28"], "probabilities": [0.9], "time": 0.5})
    fresh = service.ok("/v1/price", changed(PAPER, maturity=0.5, spot=28, probability=0.9))
    assert columns["prices"] == pytest.approx([fresh["price"]], abs=fresh["error_estimate"])


@pytest.mark.parametrize(
    ("query", "field", "saying"),
    [
        ({"spots": [30, 46], "probabilities": [0.9]}, "spots[1]", "20 to 45"),
        ({"spots": [30], "probabilities": [0.9], "time": 0.7}, "time", "0, 0.5, 1"),
        ({"spots": [30], "budgets": [1, -1]}, "budgets[1]", "0 or more"),
        ({"spots": [30, True], "budgets": [1]}, "spots[1]", "number"),
        ({"spots": [30, 31], "budgets": [1, 2, 3]}, "budgets", "pair up"),
        ({"spots": [30]}, "probabilities", "either"),
        ({"spots": [], "budgets": [1]}, "spots", "empty"),
    ],
)
def test_bad_queries(service, path, query, field, saying):
    refusal(service.post(f"{path}/query", json=query), field=field, saying=saying)


def test_the_three_exports_agree(service, path):
    grid = Grid(**service.get(f"{path}/grid").json())
    surface = q.Surface.from_bytes(service.get(f"{path}/grid?format=npz").content)
    assert (surface.contract.payoff, surface.spot_range) == (q.put(30), (20, 45))
    assert grid.times == [0, 0.5, 1]
    expected = surface.price(np.array(grid.spots)[:, None], grid.probabilities, time=0.5).price
    assert grid.prices[1] == expected.tolist()
    rows = csv.DictReader(io.StringIO(service.get(f"{path}/grid?format=csv").text))
    assert [float(row["price"]) for row in rows] == np.ravel(grid.prices).tolist()
    refusal(service.get(f"{path}/grid?format=xls"), field="format")


@pytest.mark.parametrize("changes", [{"maturity": 0}, {"borrowing_rate": 0}], ids=str)
def test_surfaces_by_the_closed_form(service, changes):
    path = service.post("/v1/surfaces", json=changed(CONTRACT, **changes)).headers["location"]
    exact = service.ok("/v1/price", changed(PAPER, spot=27, **changes))["price"]
    columns = service.ok(f"{path}/query", {"spots": [27], "probabilities": [0.8]})
    assert columns["prices"] == pytest.approx([exact], abs=1e-5)
    assert service.get(f"{path}/grid").is_success


def test_an_expired_id_says_how_to_get_it_back():
    with Service(cache_ttl=2) as service:
        body = cold()
        path = f"/v1/surfaces/{service.ok('/v1/price', body)['surface_id']}"
        wait_until(lambda: service.get(path).is_error)
        for unknown in (path, f"{path}/grid", "/v1/surfaces/nonsense"):
            refusal(service.get(unknown), 404, saying="send its request again")
        service.ok("/v1/price", body)
        assert service.get(path).json()["status"] == "ready"


def test_the_most_times_allowed_need_not_list_today(service):
    times = [k / 1024 for k in range(1, 513)]
    body = CONTRACT | {"market": changed(PAPER, borrowing_rate=0)["market"], "times": times}
    path = service.post("/v1/surfaces", json=body).headers["location"]
    service.ok(f"{path}/query", {"time": 0.5, "spots": [30], "probabilities": [0.8]})
    assert service.get(path).json()["times"] == [0, *times]
