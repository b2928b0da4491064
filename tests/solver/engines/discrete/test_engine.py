"""A hedge that trades on a finite number of dates."""

from dataclasses import replace

import numpy as np
import pytest

import qhedge as q
from qhedge._engines.discrete.trading import costly_trades
from tests.contracts import DESK_MARKET
from tests.oracles import two_dates
from tests.oracles.desk import losses_of
from tests.references import VARYING, contract_of

PUT = q.Contract(q.put(30), 1, q.Market(volatility=0.25, drift=0.05, lending_rate=0))


def quote(contract=PUT, rebalances=12, spot=30, probability=0.95, **more):
    return q.price(
        contract,
        spot=spot,
        probability=probability,
        method="discrete",
        rebalances=rebalances,
        **more,
    )


def test_the_capital_falls_with_the_dates_and_meets_its_targets():
    one, monthly, weekly = (quote(rebalances=n) for n in (1, 12, 52))
    assert one.price > 3.75 >= monthly.price > 2.92 >= weekly.price
    assert weekly.delivered.success_rate >= 0.947
    assert 0.01 < weekly.delivered.debt_rate < 0.05
    assert (monthly.max_shares, monthly.price) == (1, quote().price)


@pytest.mark.parametrize(
    ("probability", "dates", "cost", "held"),
    [(0.8, 1, 0, 0), (0.95, 1, 0.02, 0), (0.95, 1, 0.02, -0.8), (0.9, 2, 0, 0), (0.9, 2, 0.03, 0)],
)
def test_few_dates_against_a_search(probability, dates, cost, held):
    best = two_dates.least_capital(probability, dates, cost, held)
    ours = quote(rebalances=dates, probability=probability, transaction_cost=cost, shares_held=held)
    assert abs(ours.price - best) <= ours.error_estimate < 0.04 * best


@pytest.mark.parametrize("payoff", [q.call(100), q.digital_put(100, 50), q.call(95) - q.call(110)])
def test_the_promise_holds_with_frictions(payoff):
    market = replace(DESK_MARKET, borrowing_rate=0.08, dividend_yield=0.02, short_fee=0.02)
    given = {"spot": 100, "probability": 0.9, "rebalances": 8, "method": "discrete", "seed": 5}
    result = q.backtest(q.Contract(payoff, 1, market), paths=40_000, **given)
    assert abs(result.success_rate - 0.901) < 3 * result.success_rate_standard_error


def test_a_budget_gives_the_position_to_hold():
    priced = quote(rebalances=6, max_shares=0.2)
    held = q.probability(
        PUT, spot=30, budget=priced.price, method="discrete", rebalances=6, max_shares=0.2
    )
    assert held.probability == pytest.approx(0.951, abs=1e-3)
    assert -0.2 <= held.shares == priced.shares


def test_what_is_free():
    assert (
        quote(rebalances=2, probability=0.3).price,
        quote(rebalances=2, probability=0.3).shares,
    ) == (0, 0)
    poor = q.probability(PUT, spot=30, budget=0.003, method="discrete", rebalances=2)
    assert poor.probability > poor.free_probability - 0.005


def test_the_probability_rises_with_the_budget():
    budgets = [0, 1e-6, 1e-3, 0.05, 0.2, 1, 3, 6, 12, 31]
    bought = q.probability(PUT, spot=30, budget=budgets, method="discrete", rebalances=4)
    assert (np.diff(bought.probability) >= 0).all()
    assert (bought.probability[0], bought.probability[-1]) == (bought.free_probability[0], 1)
    assert bought.price[-1] == 30


def test_no_price_passes_the_sure_hedge():
    market = q.Market(volatility=0.2, drift=0.07, lending_rate=0.03)
    digital = quote(q.Contract(q.digital_call(100), 1, market), spot=100, probability=[0.999, 1])
    assert digital.price[0] <= digital.price[1] == pytest.approx(np.exp(-0.03))
    assert digital.success_rate[1] == 1

    call = q.Contract(q.call(100), 1, replace(market, dividend_yield=0.02))
    sure = quote(call, 2, 100, 1, transaction_cost=0.01)
    assert (sure.shares, sure.success_rate) == (pytest.approx(np.exp(-0.02)), 1)
    assert sure.price == pytest.approx(101 * sure.shares)
    with pytest.raises(q.LimitError, match="no hedge is sure"):
        quote(call, 2, 100, 1, max_shares=0.5)


@pytest.mark.filterwarnings("error")
def test_a_promise_too_fine_to_check_gets_the_sure_hedge_and_a_warning():
    with pytest.warns(q.QHedgeWarning, match="error_estimate"):
        assert quote(rebalances=2, probability=0.99999).price == 30


def test_limits_and_a_cap_buy_a_smaller_tail():
    free, short_only = (
        quote(transaction_cost=0.001),
        quote(transaction_cost=0.001, share_range=(-1, 0)),
    )
    capped = quote(replace(PUT, max_shortfall=2), transaction_cost=0.001)
    assert free.price < short_only.price < capped.price
    assert free.delivered.cvar > short_only.delivered.cvar > capped.delivered.cvar
    assert free.delivered.cap_breach_rate is None
    assert capped.delivered.cap_breach_rate < 0.0013
    with pytest.raises(q.InvalidInputError, match="budget: is too small for max_shortfall"):
        q.probability(
            replace(PUT, max_shortfall=2), spot=30, budget=1, method="discrete", rebalances=4
        )


@pytest.mark.parametrize("criterion", ["probability", "cvar"])
def test_a_position_held_saves_at_most_the_cost_of_buying_it(criterion):
    options = {
        "rebalances": 4,
        "probability": 0.9,
        "transaction_cost": 0.05,
        "criterion": criterion,
    }
    flat, hedged = (quote(shares_held=held, **options) for held in (0, -0.4))
    assert hedged.price < flat.price < hedged.price + 0.05 * 0.4 * 30 + flat.error_estimate


def test_a_position_that_is_too_costly_to_close_is_kept():
    options = {"method": "discrete", "rebalances": 1, "transaction_cost": 0.05, "shares_held": -1}
    bought = q.probability(PUT, spot=30, budget=1, **options)
    assert (bought.shares, bought.probability) == (-1, pytest.approx(0.523, abs=0.006))


def test_a_cap_above_the_payoff_still_limits_the_debt():
    digital = q.Contract(q.digital_put(30), 1, PUT.market, max_shortfall=1.01)
    assert quote(digital, 6, probability=0.8).delivered.cap_breach_rate < 0.0013


def test_a_cvar_is_met_with_the_reserve_left_in_cash():
    market = replace(PUT.market, lending_rate=0.03, borrowing_rate=0.05)
    contract = replace(PUT, market=market)
    options = {
        "method": "discrete",
        "rebalances": 6,
        "criterion": "cvar",
        "transaction_cost": 0.005,
    }
    priced = q.price(contract, spot=30, probability=0.9, **options)
    policy = q.solve(contract, spot_range=(30, 30), **options)
    assert 0 < priced.reserve < priced.cash

    def hedge(date, spots, wealth, held):
        return policy.hedge(spots, wealth, time=date / 6, shares_held=held)

    losses = losses_of(
        hedge, priced.price - priced.reserve, dates=6, cost=0.005, rates=(0.03, 0.05)
    )
    worst = np.sort(losses - priced.reserve * np.exp(0.03))[-len(losses) // 10 :]
    assert -0.08 < worst.mean() < 0.02
    bought = q.probability(contract, spot=30, budget=priced.price, **options)
    assert bought.probability == pytest.approx(0.9, abs=0.003)
    result = q.backtest(contract, spot=30, probability=0.9, paths=40_000, **options)
    assert result.success_rate == pytest.approx(priced.success_rate, abs=0.004)


@pytest.mark.parametrize("name", VARYING)
def test_the_promise_holds_in_a_market_that_varies(name):
    given = {"spot": 100, "probability": 0.9, "rebalances": 5, "transaction_cost": 0.003}
    contract = contract_of(VARYING[name])
    result = q.backtest(contract, paths=20_000, method="discrete", accuracy="fast", **given)
    # Many paths can succeed at once, where the payoff is replicated, so the rate may overshoot.
    assert 0.9 - 3 * result.success_rate_standard_error < result.success_rate < 0.915


def test_a_market_that_all_but_stands_still_costs_what_a_flat_one_does():
    barely = replace(PUT, market=replace(PUT.market, dividends=[q.Dividend(0.5, 1e-7)]))
    ours, flat = quote(barely), quote()
    assert ours.price == pytest.approx(flat.price, abs=flat.error_estimate)
    assert ours.free_probability == pytest.approx(flat.free_probability, abs=0.005)


def test_the_policy_is_a_band_and_survives_storage():
    policy = q.solve(PUT, method="discrete", rebalances=6, transaction_cost=0.03, criterion="cvar")
    held = np.linspace(-1, 1, 81)
    shares = policy.hedge(30, 3, time=0.5, shares_held=held)
    is_kept = shares == held
    assert 2 < is_kept.sum() < 20
    assert np.ptp(shares) < 0.5
    copy = q.Surface.from_bytes(policy.to_bytes())
    assert (copy.hedge(30, 3, time=0.5, shares_held=held) == shares).all()
    assert np.isfinite(copy.hedge([1e-9, 30, 1e9], [[-1e9], [1e9]], time=5 / 6)).all()
    with pytest.warns(q.QHedgeWarning, match="far from where"):
        policy.hedge(90, 3)
    with pytest.raises(q.InvalidInputError, match="time: must be one of"):
        policy.hedge(30, 3, time=0.4)
    with pytest.raises(q.InvalidInputError, match="is a policy"):
        policy.price(30, 0.9)


def test_the_two_sweeps_find_what_a_search_over_pairs_does():
    losses = np.random.default_rng(0).random((2, 7, 30), np.float32)
    codes = np.tile(np.arange(-30, 31, 10, dtype=np.int8), (2, 1))
    steps = np.array([-5, -3, -1, 0, 1, 2, 4])  # whole ones, so that nothing is interpolated
    found = costly_trades(losses, codes, np.tile(steps, (2, 1)).astype(float), 0.0).losses
    for held, surplus in np.ndindex(7, 10):
        after = losses[:, np.arange(7), surplus + 10 - np.abs(steps - steps[held])]
        assert found[:, held, surplus + 10] == pytest.approx(after.min(axis=1))
