"""What is valid but dubious, and what is as good as its clean form."""

import pickle

import numpy as np
import pytest

import qhedge as q
from tests import market_data as data

RATE = {"lending_rate": 0.03}
MONEYNESS = q.LocalTable([1], [0.7, 1, 1.4], [[0.3, 0.2, 0.15]])


def contract(maturity=1, **market):
    volatility = None if "local_volatility" in market else 0.25
    market = {"volatility": volatility, "drift": 0.07} | market
    return q.Contract(q.put(100), maturity, q.Market(**market))


def price(**market):
    return q.price(contract(**market), spot=100, probability=0.95).price


def basket_price(correlation, **changes):
    basket = q.Basket(correlation=correlation, **data.BASKET | changes)
    return q.basket_price(basket, probability=0.95).price


def test_a_warning_points_at_the_callers_line_and_can_be_pickled():
    with pytest.warns(q.QHedgeWarning, match="moneyness") as caught:
        price(local_volatility=MONEYNESS, **RATE)
    (one,) = caught
    copy = pickle.loads(pickle.dumps(one.message))
    assert (copy.code, copy.field) == ("dubious_input", "market.local_volatility.spots")
    assert one.filename == __file__


@pytest.mark.parametrize(
    "call",
    [
        lambda one: q.solve(one, accuracy="fast"),
        lambda one: q.replication_price(one.payoff, 1, one.market, spot=100),
        lambda one: q.backtest(one, spot=100, probability=0.9, paths=10, rebalances=1),
    ],
)
def test_every_function_doubts_a_market(call):
    with pytest.warns(q.QHedgeWarning, match="moneyness"):
        call(contract(local_volatility=MONEYNESS, **RATE))


def test_discount_factors_without_their_kind():
    with pytest.warns(q.QHedgeWarning) as caught:
        price(curves={"lending_rate": q.Curve(data.TIMES, data.DISCOUNTS)})
    assert '"kind": "discount"' in str(caught[0].message)
    with pytest.raises(q.InvalidInputError, match='"kind": "discount"'):  # of negative rates
        price(curves={"lending_rate": q.Curve([1, 2], [1.002, 1.003])})


def test_days_in_place_of_years():
    with pytest.warns(q.QHedgeWarning, match="days or months"):
        price(curves={"lending_rate": q.Curve([3, 6, 12, 24], data.RATES)})
    with pytest.warns(q.QHedgeWarning, match="days or months"):
        price(dividends=[q.Dividend(36, 1), q.Dividend(128, 1)], **RATE)


def test_a_large_error_is_warned_of():
    surface = q.solve(contract(**RATE), method="pcpt", accuracy="fast")
    with pytest.warns(q.QHedgeWarning, match="over 1% of the full price"):
        surface.price([100, 150], 0.95)


@pytest.mark.parametrize(
    "curve",
    [
        q.Curve([0, *data.TIMES], [1, *data.DISCOUNTS], "discount"),
        q.Curve([0, *data.TIMES], [0, *data.RATES]),
        q.Curve([0, *data.TIMES], [0.03, 0.03, 0.034, 0.038, 0.041], "forward"),
        q.Curve([*data.TIMES, 10], [*data.RATES, 3.9]),
        q.Curve([*data.TIMES, 10], [*data.RATES, np.nan]),
    ],
)
def test_a_node_at_zero_or_a_fault_after_expiry_changes_nothing(curve):
    assert price(curves={"lending_rate": curve}) == pytest.approx(data.ON_CURVE, abs=1e-4)


def test_a_fault_blocks_only_the_contracts_that_reach_it():
    times = [0.5, 1, 2, 10]
    crossing = {
        "lending_rate": q.Curve(times, [0.032, 0.035, 0.038, 0.045]),
        "borrowing_rate": q.Curve(times, [0.04, 0.042, 0.044, 0.043]),
    }
    assert price(curves=crossing) == pytest.approx(data.ON_TWO_CURVES, abs=1e-3)
    falling = {"volatility": q.Curve([2, 10], [0.25, 0.1])}
    empty_row = q.LocalTable([0, 2, 10], [100], [[0], [0.25], [0]])
    for market, field in (
        ({"curves": crossing}, r"curves.borrowing_rate.values\[3\]"),
        ({"curves": falling, "volatility": None, **RATE}, r"curves.volatility.values\[1\]"),
        ({"local_volatility": empty_row, **RATE}, r"local_volatility.values\[2\]\[0\]"),
    ):
        assert price(maturity=2, **market) > 0
        with pytest.raises(q.InvalidInputError, match=f"market.{field}"):
            contract(maturity=2.01, **market)


def test_dividends_whose_times_differ_by_rounding_are_paid_together():
    together, apart = ([q.Dividend(time, 1), q.Dividend(0.3, 1)] for time in (0.3, 0.1 + 0.2))
    assert price(dividends=apart, **RATE) == price(dividends=together, **RATE)


def test_dividends_come_in_any_order():
    dividends = [q.Dividend(*one) for one in reversed(data.DIVIDENDS)]
    assert price(dividends=dividends, **RATE) == pytest.approx(data.ON_DIVIDENDS, abs=1e-3)


ORDER = ["CCC", "AAA", "BBB"]
LARGER = data.CORRELATION.reindex(index=["DDD", *ORDER], columns=[*ORDER, "DDD"], fill_value=0)


@pytest.mark.parametrize(
    "correlation",
    [
        data.CORRELATION.loc[ORDER, ORDER],
        data.CORRELATION.loc[ORDER, ::-1],
        data.CORRELATION.loc[ORDER, ORDER].to_dict(),
        data.CORRELATION.loc[ORDER, ORDER].set_axis(range(3), axis=1),
        data.CORRELATION.loc[ORDER, ORDER].rename(index=str.lower, columns=str.lower),
        LARGER,
        data.CORRELATION.to_numpy(np.float32) - np.float32(6e-8) * np.tri(3, dtype=np.float32),
    ],
)
def test_a_correlation_is_matched_by_its_labels_and_may_be_rounded(correlation):
    assert basket_price(correlation) == pytest.approx(data.ON_BASKET, abs=1e-3)


def test_labels_that_do_not_match():
    with pytest.raises(q.InvalidInputError, match=r"assets\[2\].name"):
        basket_price(data.CORRELATION.rename(index={"CCC": "C"}, columns={"CCC": "C"}))
    with pytest.warns(q.QHedgeWarning, match="name no asset"):
        found = basket_price(data.CORRELATION.add_suffix(" US").add_suffix(" US", axis=0))
    assert found == pytest.approx(data.ON_BASKET, abs=1e-3)


def test_a_basket_that_collapses_is_warned_of():
    assets = [{"spot": 100, "volatility": 0.2, "drift": drift} for drift in (0.05, 0.12)]
    with pytest.warns(q.QHedgeWarning, match="price_of_risk"):
        basket_price([[1, 0.99], [0.99, 1]], assets=assets)
