from dataclasses import replace

import numpy as np
import pytest

import qhedge as q
from tests.contracts import PAPER_PUT
from tests.references import CASES, contract_of

PUT = q.Contract(q.put(30), 1, q.Market(volatility=0.25, drift=0.05, lending_rate=0))


@pytest.mark.parametrize(("name", "probability"), [("paper-put", 0.95), ("call", 0.8)])
def test_the_success_ratio_tends_to_the_probability(name, probability):
    contract, spot = contract_of(CASES[name]), CASES[name]["request"]["spot"]
    monthly, daily = (
        q.backtest(contract, spot=spot, probability=probability, paths=20_000, rebalances=dates)
        for dates in (12, 252)
    )
    assert abs(daily.success_ratio - probability) < min(0.025, probability - monthly.success_ratio)
    assert daily.success_rate <= daily.success_rate_within_tolerance
    assert sum(daily.histogram_shares) == pytest.approx(1 - daily.success_rate_within_tolerance)


@pytest.mark.parametrize("payoff", [q.put(100), q.call(100)])
def test_the_simulation_pays_the_rates_dividends_and_fee(payoff):
    """Leaving any of them out of the simulation would move the success ratio far from 0.8."""
    market = q.Market(
        volatility=0.2,
        drift=0.1,
        lending_rate=0.05,
        borrowing_rate=0.12,
        dividend_yield=0.06,
        short_fee=0.07,
    )
    contract = q.Contract(payoff, 1.0, market)
    result = q.backtest(contract, spot=100, probability=0.8, paths=5000, rebalances=100)
    assert result.success_ratio == pytest.approx(0.785, abs=0.025)


def test_the_seed_fixes_the_paths():
    def run(seed):
        return q.backtest(PAPER_PUT, spot=30, probability=0.9, paths=500, rebalances=3, seed=seed)

    assert run(1) == run(1) != run(2)


def test_pcpt_can_be_backtested():
    result = q.backtest(
        PAPER_PUT,
        spot=30,
        probability=0.9,
        paths=2000,
        rebalances=12,
        method="pcpt",
        accuracy="fast",
    )
    assert result.success_ratio == pytest.approx(0.9, abs=0.07)


def test_nothing_to_hedge():
    free = q.backtest(PAPER_PUT, spot=30, probability=0.2, paths=20_000, rebalances=2)
    assert (free.price, free.success_rate) == (0, pytest.approx(0.53, abs=0.01))
    expired = q.backtest(replace(PAPER_PUT, maturity=0), spot=28, probability=0.9)
    assert (expired.price, expired.success_rate) == (2, 1)


def test_too_much_work_is_refused():
    with pytest.raises(q.LimitError, match="paths"):
        q.backtest(PAPER_PUT, spot=30, probability=0.9, paths=1_000_000, rebalances=5000)


def test_costs_and_a_wrong_volatility_hurt():
    def run(**more):
        return q.backtest(
            PUT, spot=30, probability=0.95, paths=3000, rebalances=26, risk=True, **more
        ).risk

    plain, costly, wild = run(), run(transaction_cost=0.01), run(actual={"volatility": 0.35})
    for side in ("hedge", "delta_hedge"):
        shortfalls = [getattr(one, side).expected_shortfall for one in (plain, costly, wild)]
        assert 1.3 * shortfalls[0] < min(shortfalls[1:])
    assert plain.delta_hedge.cvar_99 < plain.hedge.cvar_95 < plain.hedge.cvar_99


def test_one_date_of_history_by_hand():
    given = {"spot": 30, "probability": 1, "rebalances": 1, "transaction_cost": 0.01}
    result, start = (
        q.backtest(PUT, history=[10, 12, 6], **given),
        q.price(PUT, spot=30, probability=1),
    )
    wealth = start.price + start.shares * (np.array([6, -15]) + 0.3)
    assert result.expected_shortfall == pytest.approx(np.maximum([0, 15] - wealth, 0).mean())
    assert result.risk.hedge.debt_rate == np.mean(wealth < 0)


def test_overlapping_windows_do_not_count_as_independent():
    closes = np.exp(np.random.default_rng(0).normal(0, 0.07, 241).cumsum())
    result = q.backtest(PUT, spot=30, probability=0.95, rebalances=12, history={"closes": closes})
    assert (result.risk.paths, result.risk.independent_paths) == (229, 20)
    rate = result.success_rate
    assert result.success_rate_standard_error == pytest.approx(
        np.sqrt(rate * (1 - rate) / 20), rel=0.01
    )


def test_ten_years_of_daily_hedging_with_quarterly_dividends():
    dividends = [q.Dividend((k + 0.5) / 4, amount=0.15) for k in range(40)]
    contract = q.Contract(q.put(30), 10, replace(PAPER_PUT.market, dividends=dividends))
    trade = {"spot": 30, "probability": 0.9, "accuracy": "fast"}
    result = q.backtest(contract, rebalances=2520, paths=1000, **trade)
    assert result.price == pytest.approx(q.price(contract, **trade).price, rel=5e-3)
    assert result.success_ratio == pytest.approx(0.9, abs=0.03)
