"""The hedge's own error, and deltas where a grid cannot resolve them."""

import math
from dataclasses import replace

import numpy as np
import pytest

import qhedge as q
from tests.contracts import COLLAR
from tests.references import CASES, contract_of, stored_surface

MARKET = q.Market(volatility=0.2, drift=0.06, lending_rate=0.02, borrowing_rate=0.05)


def at(payoff, spot, probability, market=MARKET, **options):
    surface = q.solve(q.Contract(payoff, 1, market), spot_range=(spot, spot), **options)
    return surface.price(spot, probability)


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name]["kind"] == "smooth"])
def test_a_smooth_hedge_is_known_to_a_hundredth_of_a_share(name):
    case = CASES[name]
    quotes = q.solve(contract_of(case)).price(case["request"]["spot"], case["probabilities"])
    assert np.all((quotes.hedge.error_estimate > 0) | (quotes.price == 0))
    assert np.all(quotes.hedge.error_estimate < 0.01)


@pytest.mark.parametrize("accuracy", ["fast", "standard"])
def test_the_estimate_covers_the_error_of_a_hedge_on_a_ridge(accuracy):
    """Meshes with 4, 8 and 12 times the levels and steps all give 0.81 shares."""
    hedge = q.solve(COLLAR, accuracy=accuracy).price(110, 0.8).hedge
    assert abs(hedge.shares - 0.81) < hedge.error_estimate + 0.005
    assert hedge.error_estimate < 0.5  # or it would cover any hedge of a collar


def test_a_surface_stored_without_the_estimate_has_none():
    surface = q.Surface.from_bytes(stored_surface(2)[0])
    assert surface.price(100, 0.9).hedge.error_estimate is None
    assert surface.price([100], 0.9).hedge.error_estimate is None


@pytest.mark.parametrize("spot", [1e-30, 1e-6, 1e-3, 0.5, 5])
def test_delta_far_in_the_money_is_its_limit(spot):
    quotes = at(q.put(100), spot, [0.9, 1])
    assert quotes.delta == pytest.approx([-0.9156, -1], abs=2e-3)
    assert quotes.shares[1] == pytest.approx(-1, abs=1e-5)
    assert at(q.digital_put(100), spot, 0.9, accuracy="fast").delta == 0


@pytest.mark.parametrize("payoff", [q.put(100), q.stock() + 100])
def test_that_limit_is_the_closed_forms(payoff):
    one_rate = replace(MARKET, borrowing_rate=0.02)
    exact = [at(payoff, spot, 0.9, one_rate).delta for spot in (1e-40, 1)]
    table = at(payoff, 1e-6, 0.9, one_rate, method="dual").delta
    assert exact == pytest.approx([table, table], abs=1e-3)
    assert exact[0] == pytest.approx(exact[1], abs=1e-9)


def test_a_delta_with_no_limit_in_sight_is_not_a_number():
    quotes = at(q.put(100), 1e-6, [0.9, 1], replace(MARKET, volatility=2))
    assert math.isnan(quotes.delta[0])
    assert quotes.delta[1] == pytest.approx(-1, abs=1e-3)
