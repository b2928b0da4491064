"""The facts that every quantile hedging price obeys, on seeded contracts."""

from dataclasses import asdict, replace
from functools import cache
from itertools import product

import numpy as np
import pytest

import qhedge as q
from qhedge._instruments.payoff import rescale
from tests.contracts import (
    one_rate_markets,
    random_contract,
    spots_around,
    stated,
)
from tests.oracles.binomial import extrapolated_prices
from tests.references import CASES, contract_of

SEEDS = range(1000, 1020)
PROBABILITIES = np.linspace(0, 1, 101)


def with_market(contract, **changes):
    return replace(contract, market=q.Market(**asdict(contract.market) | changes))


def quotes_of(contract):
    spots = spots_around(contract, [[-2], [-0.7], [0.1], [1.3]])
    return q.solve(contract, accuracy="fast").price(spots, PROBABILITIES)


@cache
def solved(seed):
    contract = random_contract(seed, max_friction=1.5)
    return contract, quotes_of(contract)


@pytest.mark.parametrize("seed", SEEDS)
def test_prices_stay_convex_in_the_table(seed):
    """The table enforces that they rise, and not this. test_flat_meshes tests the solver."""
    _, quotes = solved(seed)
    allowed = 2 * quotes.error_estimate.max(axis=1, keepdims=True)
    assert np.all(np.diff(quotes.price, 2) >= -allowed)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_one_rate_market_is_dearer(seed):
    contract, quotes = solved(seed)
    market, random = contract.market, np.random.default_rng(seed)
    rate = random.uniform(market.lending_rate, market.borrowing_rate)
    between = with_market(contract, lending_rate=rate, borrowing_rate=rate, short_fee=0).market
    for one_rate in (*one_rate_markets(market), between):
        bound = quotes_of(replace(contract, market=one_rate))
        assert np.all(quotes.price + quotes.error_estimate + bound.error_estimate >= bound.price)


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_more_friction_is_never_cheaper(seed):
    contract, quotes = solved(seed)
    market = contract.market
    wider = {"lending_rate": market.lending_rate - 0.01, "short_fee": market.short_fee + 0.01}
    higher = quotes_of(with_market(contract, **wider))
    assert np.all(higher.price + higher.error_estimate + quotes.error_estimate >= quotes.price)


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_the_full_price_is_the_replication_price_at_any_drift(seed):
    contract, quotes = solved(seed)
    market = with_market(contract, drift=0.0).market
    spot = float(spots_around(contract, 0.1))
    full = q.replication_price(contract.payoff, contract.maturity, market, spot=spot)
    assert quotes.price[2, -1] == pytest.approx(full, rel=1e-3)


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_prices_scale_with_spot_strikes_and_payoff(seed):
    contract, quotes = solved(seed)
    scaled = replace(contract, payoff=rescale(contract.payoff, 1024, 1024))
    spots = spots_around(contract, [[-2], [-0.7], [0.1], [1.3]], centre=102_400)
    prices = q.solve(scaled, accuracy="fast").price(spots, PROBABILITIES).price
    np.testing.assert_allclose(prices / 1024, quotes.price, rtol=1e-9)


@pytest.mark.parametrize("seed", [1001, 1002, 1004, 1006, 1009])
def test_agrees_with_the_primal_programme(seed):
    contract, quotes = solved(seed)
    picked = [60, 80, 95]
    spot = float(spots_around(contract, 0.1))
    prices, gap = extrapolated_prices(contract, spot, PROBABILITIES[picked], steps=60)
    allowed = gap + quotes.error_estimate[2, picked] + 4e-3 * quotes.full_hedge_price[2, 0]
    assert np.all(np.abs(quotes.price[2, picked] - prices) <= allowed)


@pytest.mark.parametrize(
    "contract",
    [
        stated(
            63.2 + q.call(100) + q.digital_call(100, 171.8),
            18.69,
            1.417,
            -0.095,
            0.0924,
            0.0964,
            0.017,
        ),
        stated(100 + q.call(100), 20.47, 0.6716, 0.2387, 0.0942, 0.1045),
    ],
)
def test_the_floor_holds_between_the_rows_at_a_large_deviation(contract):
    surface = q.solve(contract)
    for spot in spots_around(contract, [-0.93, -0.06, 0.39, 2.6]):
        for market, p in product(one_rate_markets(contract.market), [0.99, 0.9998]):
            bound = q.closed_form_price(replace(contract, market=market), spot=spot, probability=p)
            assert surface.price(spot, p).price >= bound.price - 1e-4


@pytest.mark.parametrize(
    "name", ["paper-put", "digital", "straddle-short-fee", "butterfly", "wide straddle"]
)
def test_prices_are_continuous_across_the_edge_of_a_tile(name):
    wide = stated(q.put(100) + q.call(100), 0.3286, 0.1603, -0.0432, -0.0169, 0.0639, 0, 0.0464)
    contract = contract_of(CASES[name]) if name in CASES else wide
    low, high = q.solve(contract, accuracy="fast").spot_range
    surface = q.solve(contract, spot_range=(low * 0.9, high * 1.1))
    for edge in (low, high):
        spots = edge * np.exp(np.linspace(-0.01, 0.01, 2001))[:, None]
        quotes = surface.price(spots, [0.5, 0.9, 0.999, 0.9999, 1])
        errors = quotes.error_estimate[1:] + quotes.error_estimate[:-1]
        steps = np.diff(quotes.price, axis=0) - quotes.delta[1:] * np.diff(spots, axis=0)
        assert np.all(np.abs(steps) <= errors + 1e-9)


@pytest.mark.parametrize("name", ["paper-put", "digital", "butterfly"])
def test_prices_are_continuous_as_the_spread_vanishes(name):
    contract, spot = contract_of(CASES[name]), CASES[name]["request"]["spot"]
    rate = contract.market.drift
    one_rate = with_market(contract, lending_rate=rate, borrowing_rate=rate)
    quotes = q.solve(with_market(one_rate, borrowing_rate=rate + 1e-9)).price(spot, [0.7, 0.9, 1])
    exact = [q.closed_form_price(one_rate, spot=spot, probability=p).price for p in (0.7, 0.9, 1)]
    assert quotes.price == pytest.approx(exact, abs=5e-5 * exact[-1])


@pytest.mark.parametrize(
    "name", ["paper-put", "call", "straddle", "digital", "low-volatility-call"]
)
def test_hedges_and_deltas_do_not_oscillate(name):
    """A curve with at most two turns travels at most three times its range."""
    contract, spot = contract_of(CASES[name]), CASES[name]["request"]["spot"]
    surface = q.solve(contract)
    along_spot = surface.price(spots_around(contract, np.linspace(-2, 2, 801), spot), 0.95)
    along_p = surface.price(spot, np.linspace(0, 1, 801))
    for curve in (along_spot.shares, along_spot.delta, along_p.shares):
        assert np.abs(np.diff(curve)).sum() <= 3 * np.ptp(curve)
    paid = along_p.delta[along_p.price > 0]
    assert np.abs(np.diff(paid)).sum() <= 3 * np.ptp(paid)


@pytest.mark.parametrize("drift", [0.85, 0.95, 1.0])
def test_a_payoff_that_the_drift_leaves_far_behind_is_priced(drift):
    market = q.Market(volatility=0.2, drift=drift, lending_rate=0.02, borrowing_rate=0.021)
    quotes = q.solve(q.Contract(q.put(100), 5, market)).price(100, [0.999, 1])
    full = q.replication_price(q.put(100), 5, market, spot=100)
    assert quotes.price.tolist() == pytest.approx([0, full], rel=1e-5)
