"""Several assets."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import qmc

import qhedge as q
from tests.references import BASKETS

WORST = q.Basket(**BASKETS["worst-of-two"]["request"])
WITH_FRICTIONS = q.Basket(**BASKETS["worst-of-two-two-rates"]["request"])


@pytest.mark.parametrize("case", BASKETS.values(), ids=BASKETS)
def test_the_references(case):
    for index, probability in enumerate(case["probabilities"]):
        quote = q.basket_price(q.Basket(**case["request"]), probability=probability)
        full = quote.full_hedge_price
        if "prices" in case:
            assert quote.price == pytest.approx(case["prices"][index], abs=2e-4 * full)
            assert quote.hedge.shares == pytest.approx(case["shares"][index], abs=0.003)
        else:
            assert case["at_least"][index] < quote.bounds.lower <= quote.price
            assert quote.price == pytest.approx(case["at_most"][index], abs=5e-4 * full)


def test_published_full_prices():
    market = {"correlation": [[1, 0.5], [0.5, 1]], "maturity": 1}
    alike = [q.Asset(spot=100, volatility=0.3, drift=0.08)] * 2
    worst = q.Basket(
        assets=alike, underlying="worst", payoff=q.put(100), lending_rate=0.05, **market
    )
    assert q.basket_price(worst, probability=1).price == pytest.approx(13.890, rel=3e-4)
    long = q.Asset(spot=100, volatility=0.2, drift=0.08, dividend_yield=0.05)
    pair = long, replace(long, spot=96, volatility=0.1, weight=-1)
    spread = q.Basket(assets=pair, underlying="sum", payoff=q.call(0.4), lending_rate=0.1, **market)
    assert q.basket_price(spread, probability=1).price == pytest.approx(8.312461, rel=3e-4)


@pytest.mark.parametrize("borrowing_rate", [0.03, 0.06])
@pytest.mark.parametrize("payoff", [q.put(100), q.call(110), q.digital_call(100, 50)])
def test_one_asset_gives_the_one_asset_answers(payoff, borrowing_rate):
    rates, stock = (
        {"lending_rate": 0.03, "borrowing_rate": borrowing_rate},
        {"volatility": 0.25, "drift": 0.08, "dividend_yield": 0.01},
    )
    basket = replace(
        WORST, assets=[q.Asset(spot=100, **stock)], correlation=[[1]], payoff=payoff, **rates
    )
    ours = q.basket_price(basket, probability=0.9)
    alone = q.price(
        q.Contract(payoff, 1, q.Market(**stock, **rates)),
        spot=100,
        probability=0.9,
        method="direct",
    )
    assert abs(ours.price - alone.price) <= ours.error_estimate + alone.error_estimate
    assert ours.price == pytest.approx(alone.price, abs=2e-4 * alone.full_hedge_price)
    assert ours.hedge.shares[0] == pytest.approx(alone.shares, abs=0.001)
    assert ours.free_probability == pytest.approx(alone.free_probability, abs=1e-4)


@pytest.mark.parametrize("basket", [WORST, WITH_FRICTIONS])
def test_order_budgets_and_repeats(basket):
    quote = q.basket_price(basket, probability=0.9)
    other = q.basket_price(replace(basket, assets=basket.assets[::-1]), probability=0.9)
    assert abs(other.price - quote.price) <= quote.error_estimate
    assert other.hedge.shares[::-1] == pytest.approx(quote.hedge.shares, abs=0.003)
    assert q.basket_price(basket, budget=quote.price).probability == pytest.approx(0.9, abs=1e-4)
    assert q.basket_price(basket, budget=0).probability == pytest.approx(
        quote.free_probability, abs=1e-4
    )
    assert q.basket_price(basket, budget=99).probability == 1
    assert q.basket_price(basket, probability=0.9) == quote


def test_an_asset_of_no_weight_never_raises_the_price():
    basket = replace(WORST, underlying="sum", payoff=q.put(200))
    idle = q.Asset(spot=50, volatility=0.2, drift=0.1, weight=0)
    wider = replace(basket, assets=[*basket.assets, idle], correlation=np.eye(3) / 2 + 0.5)
    assert (
        q.basket_price(wider, probability=0.9).price < q.basket_price(basket, probability=0.9).price
    )


def test_the_hedge_is_the_slope_with_the_success_set_held_fixed():
    volatilities, drifts, root = (
        np.array([0.25, 0.3]),
        np.array([0.07, 0.08]),
        np.linalg.cholesky(WORST.correlation),
    )
    z = ndtri(qmc.Sobol(2, seed=1).random_base2(18))
    sharpe = np.linalg.solve(root, (drifts - 0.03) / volatilities)

    def finals(spots):
        return spots * np.exp(0.03 - volatilities**2 / 2 + volatilities * (z @ root.T))

    def costs(values):
        """Of a final state, seen from spots of 100."""
        states = np.linalg.solve(
            root, ((np.log(values / 100) - 0.03) / volatilities + volatilities / 2).T
        ).T
        return q.put(100)(values.min(axis=1)) * np.exp(-states @ sharpe)

    today = costs(finals(100))
    level = np.quantile(today, 0.9, weights=np.exp(z @ sharpe), method="inverted_cdf")

    def price(spots):
        values = finals(spots)
        return np.exp(-0.03) * np.mean(q.put(100)(values.min(axis=1)) * (costs(values) <= level))

    slopes = [(price(100 + 2 * e) - price(100 - 2 * e)) / 4 for e in np.eye(2)]
    assert q.basket_price(WORST, probability=0.9).hedge.shares == pytest.approx(slopes, abs=0.003)


def test_a_spread_may_have_a_negative_strike_but_no_negative_payoff():
    first, second = WORST.assets
    spread = replace(WORST, assets=[first, replace(second, weight=-1)], underlying="sum")
    call, put = (
        q.basket_price(replace(spread, payoff={"type": kind, "strike": -5}), probability=1)
        for kind in ("call", "put")
    )
    assert call.price - put.price == pytest.approx(5 * np.exp(-0.03), abs=5e-3)
    with pytest.raises(q.InvalidInputError, match="underlying values below 0"):
        replace(spread, payoff=q.stock())


@pytest.mark.parametrize(
    ("changes", "field", "saying"),
    [
        ({"correlation": [[1, 0.5]]}, "correlation", "each of the 2 assets"),
        ({"correlation": [[1, 0.5], [0.5]]}, "correlation[1]", "each of the 2 assets"),
        ({"correlation": [[1, 0.5], [0.4, 1]]}, "correlation[1][0]", "symmetric"),
        ({"correlation": [[1, 50], [50, 1]]}, "correlation[0][1]", "for 50% use 0.5"),
        ({"correlation": [[0.9, 0], [0, 1]]}, "correlation[0][0]", "diagonal"),
        (
            {"assets": WORST.assets[:1] * 3, "correlation": 1.9 * np.eye(3) - 0.9},
            "correlation",
            "is -0.8",
        ),
        (
            {"assets": WORST.assets[:1] * 5, "correlation": np.eye(5), "borrowing_rate": 0.04},
            "assets",
            "limit of 4",
        ),
        (
            {"assets": [{"spot": 1, "volatility": 25, "drift": 0}]},
            "assets[0].volatility",
            "use 0.25",
        ),
    ],
)
def test_bad_input_names_the_cell(changes, field, saying):
    with pytest.raises(q.QHedgeError, match=saying) as caught:
        replace(WORST, **changes)
    assert caught.value.field == field
