"""Payoffs that jump between positive amounts, whose prices have elbows in the probability."""

from dataclasses import astuple, replace

import numpy as np
import pytest

import qhedge as q
from tests.contracts import one_rate_markets, spots_around, stated

MARKET = q.Market(volatility=0.2, drift=0.06, lending_rate=0.03, borrowing_rate=0.04)
PAYOFFS = {
    "coupon": q.cash(10) + q.digital_call(100, 20) + q.call(100),
    "stairs": q.cash(5) + q.digital_call(95, 15) + q.digital_call(105, 60),
    "range": q.cash(10) + q.digital_call(90, 40) - q.digital_call(110, 40),
}
PROBABILITIES = np.linspace(0.01, 0.999, 150)


@pytest.fixture(scope="module", params=PAYOFFS)
def contract(request):
    return q.Contract(PAYOFFS[request.param], 0.5, MARKET)


@pytest.fixture(scope="module")
def surface(contract):
    return q.solve(contract)


def exact_prices(contract, market, spot):
    contract = replace(contract, market=market)
    return q.closed_form_price(contract, spot=spot, probability=PROBABILITIES).price


def test_the_table_keeps_the_elbows_of_the_closed_form(contract):
    market = one_rate_markets(MARKET)[1]
    surface = q.solve(replace(contract, market=market), method="dual")
    for spot in spots_around(contract, [-1.23, 0.04, 0.77]):
        quotes = surface.price(spot, PROBABILITIES)
        errors = np.abs(quotes.price - exact_prices(contract, market, spot))
        assert np.all(errors <= np.minimum(1e-4 * quotes.full_hedge_price, quotes.error_estimate))


def test_slopes_do_not_spike_beside_an_elbow(contract):
    """The price is convex in p, so the marginal price never falls."""
    surface = q.solve(replace(contract, market=one_rate_markets(MARKET)[1]), method="dual")
    spots = spots_around(contract, [[-1.23], [0.04], [0.77]])
    slopes = surface.price(spots, np.linspace(0.01, 0.99, 20001)).marginal_price
    assert np.all(slopes > 0.97 * np.maximum.accumulate(slopes, axis=1))


def test_an_elbow_is_kept_that_only_the_higher_spots_have():
    coupon = 39.54 + q.call(100) + q.digital_call(100, 65.41)
    contract = stated(coupon, 1.5895, 0.5694, 0.1845, 0.0058, 0.071, 0.011)
    spots = spots_around(contract, [[0.9], [1.1], [1.9]])
    quotes = q.solve(contract).price(spots, PROBABILITIES)
    assert np.all(quotes.error_estimate < 3e-4 * quotes.full_hedge_price)


def test_no_elbow_dips_below_a_one_rate_price(contract, surface):
    for spot in spots_around(contract, [-1.23, 0.04, 0.77]):
        prices = surface.price(spot, PROBABILITIES).price
        for market in one_rate_markets(MARKET)[:2]:
            assert np.all(prices >= np.array(exact_prices(contract, market, spot)) - 1e-4)


def test_prices_rise_stay_under_the_diagonal_and_invert(contract, surface):
    spots, probabilities = spots_around(contract, [[-2.9], [-0.5], [1.1]]), np.linspace(0, 1, 5001)
    quotes = surface.price(spots, probabilities)
    assert np.all(np.diff(quotes.price) > 0)
    assert np.all(quotes.price <= probabilities * quotes.full_hedge_price * (1 + 1e-12))
    assert np.abs(surface.probability(spots, quotes.price).probability - probabilities).max() < 1e-6


def test_delta_and_marginal_price_are_the_slopes_of_the_price(contract, surface):
    spots, step = spots_around(contract, [[-1.23], [0.04], [0.77]]), 1e-7
    quotes = surface.price(spots, PROBABILITIES)
    by_spot = (surface.price(spots + step, PROBABILITIES).price - quotes.price) / step
    by_probability = (surface.price(spots, PROBABILITIES + step).price - quotes.price) / step
    np.testing.assert_allclose(quotes.delta, by_spot, rtol=1e-3, atol=1e-4)
    np.testing.assert_allclose(quotes.marginal_price, by_probability, rtol=1e-3)


def test_single_points_agree_with_arrays(surface):
    quotes = astuple(surface.price(101.0, PROBABILITIES))
    for index, probability in enumerate(PROBABILITIES.tolist()):
        single = surface.price(101.0, probability)
        assert astuple(single) == pytest.approx([field[index] for field in quotes])
        assert surface.probability(101.0, single.price).probability == pytest.approx(probability)
