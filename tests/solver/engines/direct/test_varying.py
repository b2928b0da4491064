"""The direct method under curves, tables and dividends."""

from dataclasses import asdict, replace

import numpy as np
import pytest

import qhedge as q
from qhedge._engines.direct.varying.grid import Grids
from qhedge._engines.direct.varying.payoffs import Claims
from tests.contracts import (
    DESK_MARKET,
    as_varying,
    curved_market,
    listed_book,
    listed_trade,
    skewed_market,
    stated,
    varying_contract,
)
from tests.oracles.varying import by_quadrature
from tests.references import CAPPED, VARYING, contract_of

SKEW = skewed_market()
PUT = q.Contract(q.put(100), 1, SKEW)


def direct(contract, spot=100, **arguments):
    ask = q.probability if "budget" in arguments else q.price
    return ask(contract, spot=spot, method="direct", **arguments)


@pytest.mark.parametrize("case", [*VARYING.values(), *CAPPED.values()], ids=[*VARYING, *CAPPED])
def test_the_references(case):
    contract = contract_of(case)
    contract = contract if case["name"] in VARYING else as_varying(contract)
    quotes = direct(contract, case["request"]["spot"], probability=case["probabilities"])
    errors, full = np.abs(quotes.price - case["prices"]), quotes.full_hedge_price
    assert (errors <= 1.5e-3 * full).all()
    assert (errors <= quotes.error_estimate + case["uncertainty"] * full).all()
    assert quotes.shares == pytest.approx(case["shares"], abs=0.012)


def test_curves_at_one_rate_leave_only_the_error_of_the_grids():
    forwards = {"volatility": [0.35, 0.15], "drift": [0.02, 0.12], "lending_rate": [0.04, 0.01]}
    market = q.Market(curves={k: q.Curve([0.5, 2], v, "forward") for k, v in forwards.items()})
    quotes = direct(q.Contract(q.put(100), 2, market), 105, probability=[0.8, 0.95])
    exact = [by_quadrature(q.put(100), 105, [0.5, 1.5], *forwards.values(), p) for p in (0.8, 0.95)]
    assert quotes.price == pytest.approx(exact, abs=2e-4 * quotes.full_hedge_price[0])


def test_a_negligible_dividend_changes_next_to_nothing():
    contracts, spots, probabilities = zip(*map(listed_trade, range(16)), strict=True)
    point = {"spot": spots, "probability": probabilities, "measures": "greeks"}
    flat = direct(contracts, **point)
    swept = direct(list(map(as_varying, contracts)), **point)
    assert (np.abs(swept.price - flat.price) <= 4e-4 * flat.full_hedge_price).all()
    assert swept.full_hedge_price == pytest.approx(flat.full_hedge_price, rel=1e-4)
    assert swept.free_probability == pytest.approx(flat.free_probability, abs=2e-5)
    estimates = flat.hedge.error_estimate + swept.hedge.error_estimate
    assert (np.abs(swept.shares - flat.shares) <= np.minimum(estimates, 0.01)).all()
    assert swept.delta == pytest.approx(flat.delta, abs=0.005)
    assert swept.marginal_price == pytest.approx(flat.marginal_price, rel=0.04)
    for name, values in asdict(flat.greeks).items():
        size = np.abs(flat.rho if name in ("borrowing_rho", "drift_sensitivity") else values)
        allowed = 0.03 * size + 0.003 * size.max()
        assert (np.abs(getattr(swept, name) - values) <= allowed).all(), name


def test_the_hedge_is_steady_where_a_narrow_band_at_a_peak_of_the_costs_is_given_up():
    call = stated(q.call(87), 1.9, 0.16, 0.062, 0.008, 0.008, 0.014)
    point = {"spot": 100, "probability": [0.8, 0.85, 0.9, 0.95, 0.98]}
    exact = q.closed_form_price(call, **point)
    assert direct(as_varying(call), **point).shares == pytest.approx(exact.shares, abs=0.02)


def test_a_trade_gets_the_same_numbers_alone_as_in_any_book():
    contracts, probabilities = listed_book(SKEW, 100, seed=0, strikes=2, probabilities=1)
    contracts += [replace(PUT, max_shortfall=8), replace(PUT, market=DESK_MARKET)]
    probabilities = [*probabilities, 0.9, 0.9]
    book = direct(contracts, probability=probabilities, measures="greeks").to_dict()
    for index in (0, 5, 11, 15, 16, 17):
        alone = direct(contracts[index], probability=probabilities[index], measures="greeks")
        for name, value in alone.to_dict().items():
            assert book[name][index] == value, name


def test_equal_markets_share_a_sweep_for_each_factor_of_four_in_the_maturity(monkeypatch):
    horizons = []

    def grids(dynamics, fineness):
        horizons.append(dynamics.maturity)
        return Grids(dynamics, fineness)

    monkeypatch.setattr("qhedge._engines.direct.varying.quotes.Grids", grids)
    contracts, probabilities = listed_book(SKEW, 100, seed=0, strikes=2, probabilities=1)
    direct([replace(one, market=skewed_market()) for one in contracts], probability=probabilities)
    assert horizons == [0.25, 1, 4]


def test_variance_that_comes_after_expiry_does_not_coarsen_the_grid():
    calm = q.Market(volatility=0.05, drift=0.04, lending_rate=0.03)
    curve = q.Curve([0.29, 0.3, 1], [0.05, 0.0501, 3.0], "forward")
    wild = replace(calm, volatility=None, curves={"volatility": curve})
    ours, flat = (direct(q.Contract(q.put(100), 0.3, m), probability=0.9) for m in (wild, calm))
    assert ours.price == pytest.approx(flat.price, rel=5e-4)


@pytest.mark.parametrize(
    "payoff", [q.put(100) + q.call(100), q.stock() + q.put(100), q.digital_call(105, 100)]
)
def test_the_full_hedge_pays_for_the_frictions_wherever_it_changes_sides(payoff):
    market = replace(SKEW, borrowing_rate=0.08, short_fee=0.02)
    quote = direct(q.Contract(payoff, 1.5, market), probability=1)
    true = q.replication_price(payoff, 1.5, market, spot=100)
    assert abs(quote.price - true) <= min(quote.error_estimate, 1e-3 * true)
    assert (quote.full_hedge_price, quote.marginal_price) == (quote.price, np.inf)


@pytest.mark.parametrize("time", [1, 1 - 1e-14, 0.9999])
def test_a_dividend_at_expiry_is_paid_before_the_payoff(time):
    market = replace(DESK_MARKET, dividends=[q.Dividend(time, 4)])
    paid = direct(q.Contract(q.put(100), 1, market), probability=0.9)
    struck = direct(q.Contract(q.put(104), 1, DESK_MARKET), probability=0.9)
    assert paid.price == pytest.approx(struck.price, abs=2e-3)


@pytest.mark.parametrize("cap", [None, 8])
def test_a_budget_buys_the_probability_that_costs_it(cap):
    contract = replace(PUT, max_shortfall=cap)
    priced = direct(contract, probability=[0, 0.7, 0.9, 0.999, 1])
    bought = direct(contract, budget=[*priced.price, 100])
    assert bought.probability[1:] == pytest.approx([0.7, 0.9, 0.999, 1, 1], abs=1e-7)
    assert bought.probability[0] == priced.free_probability[0]
    assert (bought.price <= [*priced.price, priced.price[-1]]).all()
    assert bought.shares * 100 + bought.cash == pytest.approx(bought.price)


def test_a_budget_must_pay_for_the_cap():
    with pytest.raises(q.InvalidInputError, match="budget: must be at least"):
        direct(replace(PUT, max_shortfall=8), budget=0.1)


def test_a_cap_of_nothing_is_the_full_hedge():
    capped = direct(replace(PUT, max_shortfall=0), probability=0.5)
    assert capped.price == pytest.approx(direct(PUT, probability=1).price, rel=1e-4)


def test_greeks_are_the_slopes_of_its_own_prices():
    contract = q.Contract(q.call(100), 1.5, curved_market())
    greeks = direct(contract, probability=0.9, measures="greeks").greeks

    def price(spot=100, **changes):
        return direct(
            replace(contract, market=replace(contract.market, **changes)), spot, probability=0.9
        ).price

    rise = price(drift=0.072) - price(drift=0.068)
    assert greeks.drift_sensitivity == pytest.approx(rise / 0.004, rel=0.01)
    assert greeks.gamma == pytest.approx((price(103) - 2 * price() + price(97)) / 9, rel=0.03)


def test_it_proves_no_bounds_and_names_no_final_spots():
    quotes = direct(PUT, probability=[0.9, 1], measures=["bounds", "uncovered"])
    assert np.isnan([quotes.bounds.lower, quotes.bounds.upper]).all()
    assert quotes.uncovered.tolist() == [None, ()]


@pytest.mark.parametrize("seed", range(12))
def test_prices_rise_with_the_probability_from_nothing_to_the_full_price(seed):
    quotes = direct(varying_contract(seed), probability=np.linspace(0, 1, 41))
    full = quotes.full_hedge_price[-1]
    assert (np.diff(quotes.price) >= -1e-5 * full).all()
    assert (quotes.price <= quotes.probability * full * (1 + 1e-12)).all()
    assert (quotes.price[quotes.probability <= quotes.free_probability] == 0).all()
    assert quotes.price[-1] == full


def test_the_full_price_is_right_where_the_real_world_seldom_goes():
    flat = q.Market(volatility=0.2, drift=0.0, lending_rate=0.03)
    reverting = replace(flat, drift=None, local_drift=q.LocalTable([1], [90, 110], [[1, -1]]))
    quote = direct(q.Contract(q.put(100), 1, reverting), probability=1)
    true = q.replication_price(q.put(100), 1, flat, spot=100)
    assert abs(quote.price - true) <= quote.error_estimate < 0.5


@pytest.mark.parametrize(
    ("payoff", "without_dividend", "with_dividend"),
    [
        (q.put(100), True, True),
        (q.call(100), True, True),
        (q.stock(), True, True),
        (q.call(100) + q.cash(100), True, False),  # never borrows, unless against a dividend
        (q.put(100) + q.call(100), False, False),
        (q.call(95) - q.call(110), False, False),
        (q.digital_put(100), False, False),
    ],
)
def test_which_full_hedges_keep_one_corner(payoff, without_dividend, with_dividend):
    def keeps_one_corner(market):
        return Claims.of([q.Contract(payoff, 1, market)], 100).keeps_one_corner.item()

    market = replace(DESK_MARKET, dividends=())
    assert keeps_one_corner(market) == without_dividend
    assert keeps_one_corner(replace(market, dividends=[q.Dividend(0.5, 5)])) == with_dividend


def test_a_strike_beyond_the_grid_costs_nothing_within_its_estimate():
    quote = direct(q.Contract(q.call(1000), 0.1, SKEW), probability=1)
    assert (quote.price, quote.shares, quote.free_probability) == (0, 0, 1)
    assert 0 < quote.error_estimate < 1e-3


def test_what_it_cannot_do_is_refused_by_name():
    with pytest.raises(q.InvalidInputError, match=r"backtest by .direct. .*local_volatility"):
        q.backtest(PUT, spot=100, probability=0.9, method="direct")
    calm = replace(SKEW, local_volatility=None, volatility=0.002)
    with pytest.raises(q.LimitError, match="past the limit"):
        direct(replace(PUT, market=calm), probability=0.9)
    drifting = replace(calm, drift=0.15, borrowing_rate=0.03, short_fee=0)
    with pytest.raises(q.SolveError, match='use "dual"'):
        direct(q.Contract(q.call(100), 1, drifting), probability=0.9)
