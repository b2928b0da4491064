"""Backtests on real closes, with their dates."""

import numpy as np
import pandas as pd
import pytest

import qhedge as q
from tests.market_data import CLOSES, ON_CLOSES

SERIES = pd.Series(CLOSES.close.to_numpy(), pd.to_datetime(CLOSES.date))
PUT = q.Contract(q.put(100), 0.25, q.Market(volatility=0.25, drift=0.07, lending_rate=0.03))


def backtest(history, rebalances=63):
    """At a probability that is free, so the result tells of the paths, and takes no solve."""
    return q.backtest(PUT, spot=100, probability=0.1, rebalances=rebalances, history=history)


def test_a_hedge_on_closes():
    result = q.backtest(PUT, spot=100, probability=0.95, rebalances=63, history=SERIES)
    assert (result.success_rate, result.expected_shortfall) == pytest.approx(ON_CLOSES, abs=1e-4)


@pytest.mark.parametrize(
    "history",
    [
        SERIES,
        SERIES[::-1],
        SERIES[::-1].to_frame(),
        pd.concat({"X": SERIES[::-1]}),
        SERIES.set_axis(SERIES.index.strftime("%Y%m%d").astype(int))[::-1],
        CLOSES.set_index("date").close[::-1],
        SERIES.tz_localize("America/New_York").sample(frac=1, random_state=0),
        SERIES.to_period("D")[::-1],
        {"closes": CLOSES.close[::-1], "dates": CLOSES.date[::-1]},
    ],
)
def test_the_dates_give_the_order(history):
    closes = SERIES.to_numpy()
    assert backtest(history) == backtest(closes) != backtest(closes[::-1])


def test_holidays_are_skipped():
    with pytest.warns(q.QHedgeWarning, match="holiday"):
        assert backtest(SERIES.asfreq("B")) == backtest(SERIES)


def test_closes_that_are_too_close_are_thinned():
    with pytest.warns(q.QHedgeWarning, match="one in 5"):
        assert backtest(SERIES, 13) == backtest(SERIES.to_numpy()[::5], 13)
    with pytest.warns(q.QHedgeWarning, match="one in 1.49"):
        assert backtest(SERIES, 42).risk.paths == pytest.approx(320 / 1.5 - 42, abs=2)


def test_closes_that_are_too_far_apart_are_refused_or_doubted():
    with pytest.raises(q.InvalidInputError, match=r"history.dates: are 7.2\d days apart"):
        backtest(SERIES[::5])
    with pytest.warns(q.QHedgeWarning, match="multiply rebalances by 0.689"):
        backtest(SERIES, 91)
    with pytest.warns(q.QHedgeWarning, match="in one part"):
        backtest(pd.concat([SERIES[:60], SERIES[60::5]]), 21)
    with pytest.warns(q.QHedgeWarning, match="a hole"):
        backtest(SERIES.drop(SERIES.index[100:115]))


@pytest.mark.parametrize("ratio", [1 / 4, 2 / 3, 10])
def test_a_split_is_warned_of(ratio):
    with pytest.warns(q.QHedgeWarning, match=r"closes\[200\].*split"):
        backtest(SERIES.to_numpy() * np.where(np.arange(320) < 200, 1, ratio))


@pytest.mark.parametrize(
    ("dates", "saying"),
    [(CLOSES.date[1:], "one for each"), (["2024-01-02"] * 320, "twice"), (["x"] * 320, "ISO")],
)
def test_bad_dates_are_refused(dates, saying):
    with pytest.raises(q.InvalidInputError, match=f"history.dates.*{saying}"):
        backtest({"closes": CLOSES.close, "dates": dates})


def test_one_window_is_one_path():
    with pytest.warns(q.QHedgeWarning, match="one path"):
        result = backtest(SERIES[:64])
    assert (result.risk.paths, result.success_rate in (0, 1)) == (1, True)
    with pytest.raises(q.InvalidInputError, match=r"rebalances \+ 1"):
        backtest(SERIES[:63])


def test_a_path_drops_by_a_cash_dividend_which_the_hedge_pays():
    """Over one date on which the closes stand still, the spot ends at 97."""
    market = q.Market(volatility=0.25, drift=0.07, lending_rate=0, dividends=[q.Dividend(0.1, 3)])
    contract = q.Contract(q.put(100), 0.25, market)
    with pytest.warns(q.QHedgeWarning, match="adjusted for dividends"):
        result = q.backtest(contract, spot=100, probability=0.8, rebalances=1, history=[50] * 3)
    assert 0 < result.price < 3  # and the short position's gain of 3 a share is paid out again
    assert result.expected_shortfall == pytest.approx(3 - result.price)
