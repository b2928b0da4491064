"""Curves, tables and dividends."""

from dataclasses import replace

import numpy as np
import pytest

import qhedge as q
from qhedge._engines.dual import tuning
from tests.contracts import (
    PAPER_PUT,
    as_varying,
    one_rate_markets,
    skewed_market,
    spots_around,
    stated,
    varying_contract,
)
from tests.oracles.varying import by_quadrature, by_sorted_paths
from tests.references import VARYING, contract_of

SKEW_PUT = contract_of(VARYING["skew-put"])


@pytest.mark.parametrize("case", VARYING.values(), ids=VARYING)
def test_the_references(case):
    quotes = q.price(contract_of(case), spot=100, probability=case["probabilities"])
    errors, full = np.abs(quotes.price - case["prices"]), case["prices"][-1]
    assert errors.max() <= (2e-4 + case["uncertainty"]) * full
    assert (errors <= quotes.error_estimate + case["uncertainty"] * full).all()
    assert quotes.shares == pytest.approx(case["shares"], abs=0.005)


def test_published_full_prices():
    market = q.Market(volatility=0.3, drift=0.1, lending_rate=0.06, dividends=[q.Dividend(0.5, 7)])
    assert q.replication_price(q.call(100), 1, market, spot=100) == pytest.approx(
        11.106242, rel=1e-4
    )
    times, s = np.arange(1, 51) / 50, np.geomspace(0.3, 3, 200)
    values = 0.15 + 0.15 * (0.5 + 2 * (times[:, None] - 0.01)) * (s - 1.2) ** 2 / (s**2 + 1.44)
    market = q.Market(
        local_volatility=q.LocalTable(times, 100 * s, values), drift=0.07, lending_rate=0.03
    )
    full = q.price(q.Contract(q.call(100), 1, market), spot=100, probability=1)
    assert full.price == pytest.approx(7.64217, rel=1e-4)


def test_curves_against_the_quadrature():
    forwards = {"volatility": [0.35, 0.15], "drift": [0.02, 0.12], "lending_rate": [0.04, 0.01]}
    market = q.Market(curves={k: q.Curve([0.5, 2], v, "forward") for k, v in forwards.items()})
    quotes = q.price(q.Contract(q.put(100), 2, market), spot=105, probability=[0.8, 0.95])
    exact = [by_quadrature(q.put(100), 105, [0.5, 1.5], *forwards.values(), p) for p in (0.8, 0.95)]
    assert quotes.price == pytest.approx(exact, abs=2e-4 * quotes.full_hedge_price[0])


def test_a_skew_against_sorted_paths():
    market, table = SKEW_PUT.market, SKEW_PUT.market.local_volatility

    def volatility(time, spots):
        return np.interp(np.log(spots), np.log(table.spots), table.values[time > table.times[0]])

    drift, rate = market.drift + market.dividend_yield, market.lending_rate + market.dividend_yield
    contract = replace(
        SKEW_PUT, market=q.Market(local_volatility=table, drift=drift, lending_rate=rate)
    )
    shares = by_sorted_paths(q.put(100), 100, 1, volatility, drift, rate, [0.8, 0.95])
    quotes = q.price(contract, spot=100, probability=[0.8, 0.95])
    assert quotes.price / quotes.full_hedge_price == pytest.approx(shares, abs=6e-3)


def test_pcpt_agrees_from_the_primal_side_and_refuses_time():
    contract = contract_of(case := VARYING["mean-reverting-put"])
    quote = q.solve(contract, method="pcpt", accuracy="fast").price(100, case["probabilities"][2])
    finer = q.solve(contract, method="pcpt").price(100, case["probabilities"][2])
    assert 0 < finer.price - case["prices"][2] < (quote.price - case["prices"][2]) / 2
    assert finer.price - case["prices"][2] <= finer.error_estimate
    for method in ("pcpt", "closed_form"):
        with pytest.raises(q.InvalidInputError, match="local_volatility"):
            q.price(SKEW_PUT, spot=100, probability=0.9, method=method)


NEGLIGIBLE = {
    "cash": {"dividends": [q.Dividend(2.5, 1e-7)]},
    "at expiry": {"dividends": [q.Dividend(6, fraction=1e-7)]},
    "a curve": {"drift": None, "curves": {"drift": q.Curve([2, 6], [0.11, 0.1100001])}},
    "a table": {
        "volatility": None,
        "local_volatility": q.LocalTable([1], [50, 200], [[0.5, 0.5000001]]),
    },
}


@pytest.mark.parametrize("change", NEGLIGIBLE.values(), ids=NEGLIGIBLE)
@pytest.mark.parametrize("payoff", [q.digital_call(100), 100 + q.call(100)])
def test_on_a_ridge_a_negligible_change_makes_no_jump(payoff, change):
    contract = stated(payoff, 6, 0.5, 0.11, 0.09, 0.15, 0.015)
    changed = replace(contract, market=replace(contract.market, **change))
    points = spots_around(contract, [[-1], [0], [1]]), [0.7, 0.8, 0.9]
    flat, varying = (q.solve(one, accuracy="fast").price(*points) for one in (contract, changed))
    gaps = np.abs(varying.price - flat.price)
    assert np.all(
        gaps
        <= np.minimum(1.5e-3 * flat.full_hedge_price, varying.error_estimate + flat.error_estimate)
    )


def test_a_floor_that_is_only_near_the_market_leaves_the_table_smooth():
    """This digital's mesh prices its cheapest outcomes at 0, so there the table reads the floor."""
    contract = stated(q.digital_call(100, 100), 0.6, 0.6, 0.18, -0.01, 0.01)
    spots = spots_around(contract, np.linspace(-3, 3, 25)[:, None])
    points = spots, [0.9, 0.97, 0.99]
    flat, varying = (q.solve(one).price(*points) for one in (contract, as_varying(contract)))
    assert np.all(np.abs(varying.price - flat.price) <= 1e-3 * flat.full_hedge_price)


def test_no_price_is_below_that_at_one_rate():
    contract = stated(q.digital_call(100, 100), 0.5, 0.11, -0.1, 0.04, 0.12, 0, 0.05)
    points = {"spot": spots_around(contract, [[-1.2], [0], [1]]), "probability": [0.83, 0.9, 0.97]}
    quotes = q.price(as_varying(contract), **points, accuracy="fast")
    for market in one_rate_markets(contract.market):
        floor = q.closed_form_price(replace(contract, market=market), **points).price
        assert np.all(quotes.price >= floor - 2e-4 * quotes.full_hedge_price)


def test_many_short_periods_are_the_same_market_as_a_few_long_ones():
    table = SKEW_PUT.market.local_volatility
    times = np.arange(1, 101) / 100
    rows = [table.values[int(time > 0.25)] for time in times]
    market = replace(SKEW_PUT.market, local_volatility=q.LocalTable(times, table.spots, rows))
    quotes = q.price(replace(SKEW_PUT, market=market), spot=100, probability=[0.9, 0.95])
    assert quotes.price == pytest.approx(VARYING["skew-put"]["prices"][2:4], abs=1e-3)


@pytest.mark.parametrize("times", [[363 / 365, 364 / 365, 1], [0.9999, 0.99995, 1]])
def test_a_table_of_one_spot_is_a_curve_even_just_before_expiry(times):
    volatilities = [0.2, 2.0, 0.2]
    rates = {"drift": 0.07, "lending_rate": 0.03, "borrowing_rate": 0.05}
    table = q.LocalTable(times, [100], np.reshape(volatilities, (3, 1)))
    curve = q.Curve(times, volatilities, "forward")
    by_table, by_curve = (
        q.price(q.Contract(q.put(100), 1, q.Market(**rates, **given)), spot=100, probability=0.9)
        for given in ({"local_volatility": table}, {"curves": {"volatility": curve}})
    )
    assert by_table.price == pytest.approx(by_curve.price, abs=2e-3)


def test_a_later_time_is_priced_however_far_the_median_has_gone_by_then():
    flat = q.Market(volatility=0.2, drift=0.07, lending_rate=0.03, borrowing_rate=0.05)
    market = replace(flat, dividends=[q.Dividend(0.5, fraction=0.9)])
    surface = q.solve(q.Contract(q.put(100), 1, market), times=[0.8], accuracy="fast")
    later = surface.price(100, 0.9, time=0.8)
    left = q.price(q.Contract(q.put(100), 0.2, flat), spot=100, probability=0.9)
    assert abs(later.price - left.price) <= later.error_estimate < 0.5


def test_a_strike_that_only_the_wings_of_a_table_reach():
    quote = q.price(q.Contract(q.put(40), 0.25, skewed_market()), spot=100, probability=1)
    assert 0 < quote.price < 1e-4


@pytest.mark.parametrize("method", ["dual", "direct"])
@pytest.mark.parametrize("volatilities", [[0.005, 0.3], [0.3, 0.03]])
def test_a_calm_period_against_the_quadrature(method, volatilities):
    curve = q.Curve([0.1, 1], volatilities, "forward")
    market = q.Market(curves={"volatility": curve}, drift=0.07, lending_rate=0.03)
    contract = q.Contract(q.call(100), 1, market)
    quote = q.price(contract, spot=100, probability=0.95, method=method, accuracy="fast")
    exact = by_quadrature(q.call(100), 100, [0.1, 0.9], volatilities, [0.07] * 2, [0.03] * 2, 0.95)
    assert abs(quote.price - exact) <= quote.error_estimate < 0.05 * quote.full_hedge_price


def test_a_march_that_blows_up_is_an_error(monkeypatch):
    contract = varying_contract(6)
    assert q.solve(contract, accuracy="fast").price(100, 0.7).error_estimate < 0.5
    monkeypatch.setattr(tuning, "IMPLICIT", 0.0)
    with pytest.raises(q.SolveError, match="unstable"):
        q.solve(contract)


def test_constant_shapes_are_the_flat_market():
    market = q.Market(
        local_volatility=q.LocalTable([1], [20, 40], [[0.25, 0.25]]),
        curves={
            "drift": q.Curve([0.5, 2], [0.05, 0.05]),
            "lending_rate": q.Curve([1], [1], "discount"),
        },
        borrowing_rate=0.05,
        dividends=[q.Dividend(0, 1), q.Dividend(1.5, 1)],
    )
    ours, flat = (q.solve(replace(PAPER_PUT, market=m)) for m in (market, PAPER_PUT.market))
    assert ours.price(30, 0.8) == flat.price(30, 0.8)


def test_a_dividend_at_expiry_is_paid_before_the_payoff():
    market = replace(PAPER_PUT.market, dividends=[q.Dividend(1, 2)])
    paid = q.price(replace(PAPER_PUT, market=market), spot=30, probability=0.9)
    struck = q.price(replace(PAPER_PUT, payoff=q.put(32)), spot=30, probability=0.9)
    assert paid.price == pytest.approx(struck.price, abs=2e-3)


def test_a_later_time_is_the_market_that_is_left_and_survives_storage():
    surface = q.Surface.from_bytes(q.solve(SKEW_PUT, times=[0.5]).to_bytes())
    table = SKEW_PUT.market.local_volatility
    left = replace(
        SKEW_PUT.market, local_volatility=q.LocalTable([1], table.spots, table.values[1:])
    )
    later, alone = (
        surface.price(95, 0.9, time=0.5),
        q.price(q.Contract(q.put(100), 0.5, left), spot=95, probability=0.9),
    )
    assert abs(later.price - alone.price) <= later.error_estimate + alone.error_estimate < 0.02
    assert surface.probability(95, later.price, time=0.5).probability == pytest.approx(
        0.9, abs=1e-6
    )
    assert surface.contract == SKEW_PUT


def test_vega_moves_the_table_in_parallel():
    table = SKEW_PUT.market.local_volatility

    def price(shift, **more):
        market = replace(
            SKEW_PUT.market, local_volatility=replace(table, values=np.add(table.values, shift))
        )
        return q.price(replace(SKEW_PUT, market=market), spot=100, probability=0.95, **more)

    quote = price(0, measures=["greeks", "uncovered"])
    assert quote.greeks.vega == pytest.approx(
        (price(0.01).price - price(-0.01).price) / 0.02, rel=0.01
    )
    assert quote.uncovered is None


def test_a_backtest_under_the_skew_nears_its_probability():
    ratios = [
        q.backtest(SKEW_PUT, spot=100, probability=0.9, paths=5000, rebalances=n).success_ratio
        for n in (6, 100)
    ]
    assert abs(ratios[1] - 0.9) < min(abs(ratios[0] - 0.9), 0.02)


def test_a_full_hedge_collects_its_dividends():
    contract = contract_of(VARYING["dividends-call"])
    risk = q.backtest(contract, spot=100, probability=1, paths=2000, rebalances=60, risk=True).risk
    # Rebalancing leaves 0.5 on average. Without the dividends it would be 2 more.
    assert 0.4 < risk.delta_hedge.expected_shortfall < 0.6


def test_a_dividend_on_a_rebalancing_date_is_paid_by_then():
    """In floating point, 1 - 9/10 is less than 0.1, and 0.1 + 0.2 more than 3/10."""

    def shortfall(times):
        dividends = [q.Dividend(time, fraction=0.15) for time in times]
        contract = replace(PAPER_PUT, market=replace(PAPER_PUT.market, dividends=dividends))
        size = {"paths": 20_000, "rebalances": 10, "accuracy": "fast"}
        return q.backtest(contract, spot=40, probability=1, **size).expected_shortfall

    assert shortfall([0.1, 0.1 + 0.2]) == pytest.approx(shortfall([0.0999, 0.2999]), rel=0.1)


def test_a_calibration_recovers_prices_and_takes_arbitrage():
    quotes = [(t, k, 0.2 - 0.25 * np.log(k / 100)) for t in (0.25, 1) for k in (85, 95, 100, 110)]
    rates = {"lending_rate": 0.03, "dividends": [q.Dividend(0.5, 1.5)]}
    assert np.abs(q.calibrate(spot=100, market=rates, quotes=quotes).errors).max() < 2e-3
    with pytest.warns(q.QHedgeWarning, match="variance fall"):
        fit = q.calibrate(
            spot=100, market={"lending_rate": 0.03}, quotes=[*quotes, (0.3, 100, 0.1)]
        )
    assert np.min(fit.local_volatility.values) > 0
    assert np.argmax(np.abs(fit.errors)) == len(quotes)
    local = q.Market(local_volatility=fit.local_volatility, drift=0.0, lending_rate=0.03)
    for (time, strike, volatility), error in zip(quotes, fit.errors, strict=False):
        flat = q.Market(volatility=volatility + error, drift=0.0, lending_rate=0.03)
        ours, said = (q.replication_price(q.put(strike), time, m, spot=100) for m in (local, flat))
        assert ours == pytest.approx(said, abs=5e-3)
