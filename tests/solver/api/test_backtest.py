from dataclasses import replace

import pytest

import qhedge as q
from tests.contracts import PAPER_PUT
from tests.references import CASES, contract_of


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
