"""A hedge that trades on a finite number of dates."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri

import qhedge as q
from tests.contracts import DESK_MARKET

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


@pytest.mark.parametrize("probability", [0.8, 0.95])
def test_one_date_against_a_search(probability):
    finals = 30 * np.exp(0.05 - 0.25**2 / 2 + 0.25 * ndtri((np.arange(20_000) + 0.5) / 20_000))
    needs = PUT.payoff(finals) - np.linspace(-1, 1, 201)[:, None] * (finals - 30)
    best, ours = (
        np.quantile(needs, probability, axis=1).min(),
        quote(rebalances=1, probability=probability),
    )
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


def test_what_is_free_or_out_of_reach():
    assert (
        quote(rebalances=2, probability=0.3).price,
        quote(rebalances=2, probability=0.3).shares,
    ) == (0, 0)
    poor = q.probability(PUT, spot=30, budget=0.003, method="discrete", rebalances=2)
    assert poor.probability > poor.free_probability - 0.005
    with pytest.raises(q.LimitError, match=r"about 0\.99\d+ can be had"):
        quote(rebalances=2, probability=1)
