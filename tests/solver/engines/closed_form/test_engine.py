import math
from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import qhedge as q
from tests.contracts import PAPER_PUT, random_contract, spots_around, structured_contract
from tests.oracles.sorting import sorted_prices

PROBABILITIES = [0.2, 0.55, 0.8, 0.95, 0.999]


def price(contract, spot, probability):
    return q.closed_form_price(contract, spot=spot, probability=probability)


def case(seed):
    contract = random_contract(seed, frictions=False)
    return contract, float(spots_around(contract, np.random.default_rng(seed).uniform(-1.5, 1.5)))


@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_sorting_the_states(seed):
    contract, spot = case(seed)
    quotes = [price(contract, spot, p) for p in PROBABILITIES]
    expected = sorted_prices(contract, spot, PROBABILITIES)
    # Sorting places a payoff's jump only to within one state.
    tolerance = 5e-5 * quotes[0].full_hedge_price
    assert [quote.price for quote in quotes] == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("seed", range(40))
def test_sensitivities_are_those_of_the_price(seed):
    contract, spot = case(seed)
    free = price(contract, spot, 0).free_probability
    p, deviation = free + 0.7 * (1 - free), contract.market.volatility * contract.maturity**0.5
    quote, ds, dp = price(contract, spot, p), 1e-5 * spot * deviation, 1e-5 * (1 - free)
    if 1 - free < 1e-6:
        assert quote.price <= quote.full_hedge_price
        return
    delta = (price(contract, spot + ds, p).price - price(contract, spot - ds, p).price) / (2 * ds)
    marginal = (price(contract, spot, p + dp).price - price(contract, spot, p - dp).price) / (
        2 * dp
    )
    size = quote.full_hedge_price
    assert quote.delta == pytest.approx(delta, rel=1e-4, abs=1e-5 * size / spot / deviation)
    assert quote.marginal_price == pytest.approx(marginal, rel=1e-4, abs=1e-5 * size)
    bought = q.closed_form_probability(contract, spot=spot, budget=quote.price)
    assert bought.probability == pytest.approx(p, abs=1e-8) or quote.price == 0


def test_the_hedge_is_the_delta_of_the_claim_that_is_bought():
    """A put at p = 0.8 is covered above a fixed spot: a put spread less a digital."""
    market = q.Market(volatility=0.25, drift=0.05, lending_rate=0.01, dividend_yield=0.02)
    floor = 30 * math.exp(0.05 - 0.25**2 / 2 - 0.25 * 0.8416212335729143)
    claim = q.put(30) - q.put(floor) - q.digital_put(floor, 30 - floor)
    down, level, up = (q.replication_price(claim, 1, market, spot=s) for s in (29.999, 30, 30.001))
    quote = price(q.Contract(q.put(30), 1, market), 30, 0.8)
    assert (quote.price, quote.shares) == pytest.approx((level, (up - down) / 0.002), abs=1e-8)


def test_tied_states_are_bought_in_part():
    market = q.Market(volatility=0.2, drift=0.03, lending_rate=0.03)
    contract = q.Contract(q.digital_put(90) + q.digital_call(110), 1, market)
    quote = price(contract, 100, 0.9)
    assert quote.price == pytest.approx((0.9 - quote.free_probability) * math.exp(-0.03))


def test_frictions_are_refused_unless_no_time_is_left():
    with pytest.raises(q.InvalidInputError, match="closed form"):
        price(PAPER_PUT, 30, 0.9)
    assert price(replace(PAPER_PUT, maturity=0), 28, 0.9).price == 2


def test_a_huge_deviation_is_priced_up_to_a_limit():
    market = q.Market(volatility=1.5, drift=0.06, lending_rate=0.02)
    assert price(q.Contract(q.call(100), 100, market), 100, 1).price == pytest.approx(100)
    with pytest.raises(q.LimitError, match="past the limit of 15"):
        price(q.Contract(q.call(100), 100, replace(market, volatility=5)), 100, 1)


TIED = q.Market(volatility=0.2, drift=0.03, lending_rate=0.03)
CONTRACTS = [
    *(random_contract(seed, frictions=False) for seed in range(30)),
    *(structured_contract(4 * seed) for seed in range(5)),
    *(q.Contract(p, 1, TIED) for p in (q.cash(0), q.stock(), q.digital_put(90) + q.call(110))),
]


@pytest.mark.parametrize("contract", CONTRACTS)
def test_arrays_agree_with_single_points(contract):
    random = np.random.default_rng(0)
    spots = spots_around(contract, random.uniform(-3, 3, 12))
    probabilities = np.array([0, 1, *random.uniform(0.01, 0.9999, 10)])
    prices = q.closed_form_price(contract, spot=spots, probability=probabilities)
    budgets = prices.full_hedge_price * random.uniform(0, 1.1, 12)
    chances = q.closed_form_probability(contract, spot=spots, budget=budgets)
    for k, spot in enumerate(spots):
        by_budget = q.closed_form_probability(contract, spot=spot, budget=budgets[k])
        for one, many in ((price(contract, spot, probabilities[k]), prices), (by_budget, chances)):
            assert astuple(one) == pytest.approx([f[k] for f in astuple(many)], rel=1e-7, abs=1e-8)


def test_a_closed_form_surface_is_exact_also_after_it_is_stored():
    note = 90 + q.call(90) - q.call(110) + q.digital_call(100, 5) + q.put(80) - q.put(70)
    contract = q.Contract(note, 1, replace(TIED, drift=0.07))
    surface = q.Surface.from_bytes(q.solve(contract, times=[0.5]).to_bytes())
    assert surface.price(97, 0.8) == price(contract, 97, 0.8)
    assert surface.price(97, 0.8, time=0.5) == price(replace(contract, maturity=0.5), 97, 0.8)


def test_the_hedge_pays_for_the_next_instant():
    """After a small move, the stock and the cash are worth the price of the same final spots."""
    contract, spot, dt = q.Contract(q.call(100), 1, replace(TIED, drift=0.05)), 100, 1e-6
    now = price(contract, spot, 0.9)
    top = spot * math.exp(0.03 + 0.2 * ndtri(0.9))  # the final spots above it are given up
    for move in (-0.2 * dt**0.5, 0.2 * dt**0.5):
        later = spot * math.exp(move)
        chance = ndtr((math.log(top / later) - 0.03 * (1 - dt)) / (0.2 * (1 - dt) ** 0.5))
        needed = price(replace(contract, maturity=1 - dt), later, chance).price
        assert now.shares * later + now.cash * math.exp(0.03 * dt) == pytest.approx(
            needed, abs=1e-8
        )
