"""The self-financing step, which the backtest and the discrete method share."""

import math

import numpy as np
import pytest

import qhedge as q
from qhedge._simulation.account import Account, growths_by_date
from qhedge._simulation.paths import Move, PathSimulator
from tests.contracts import DESK_MARKET


def test_a_long_and_a_short_position_by_hand():
    account = Account(growths_by_date(DESK_MARKET, 1.0, 2), np.array([10.0, 10.0]), 0.01)
    account.hold(0, np.array([1.0, -1.0]), np.full(2, 100.0), Move(np.full(2, 110.0), 2.0))
    long = (10 - 100 - 1) * math.exp(0.045 / 2) + 110 * math.exp(0.015 / 2) + 2
    short = (10 + 100 - 1) * math.exp(0.04 / 2) - 110 * math.exp((0.015 + 0.003) / 2) - 2
    assert account.wealth == pytest.approx([long, short], rel=1e-14)

    # The yield has bought more stock, so selling out costs more than buying did.
    account.hold(1, np.zeros(2), np.full(2, 110.0), Move(np.full(2, 90.0)))
    cash = long - 0.01 * 110 * math.exp(0.015 / 2)
    assert account.wealth[0] == pytest.approx(cash * math.exp(0.04 / 2), rel=1e-14)


def test_a_curve_compounds_between_dates_that_are_not_its_own():
    curve = q.Curve([0.3, 1.0], [0.1, 0.02], "forward")
    market = q.Market(volatility=0.2, drift=0.05, curves={"lending_rate": curve})
    lending = [growth.lending for growth in growths_by_date(market, 1.0, 2)]
    assert np.log(lending) == pytest.approx([0.3 * 0.1 + 0.2 * 0.02, 0.5 * 0.02])


def test_paths_have_the_markets_mean_and_pay_each_dividend_once():
    dividends = [q.Dividend(0.25, amount=2), q.Dividend(0.6, amount=3)]
    market = q.Market(volatility=0.2, drift=0.0, lending_rate=0.0, dividends=dividends)
    simulator = PathSimulator(market, 1.0, rebalances=4)
    moves = list(simulator.moves(np.full(40_000, 100.0), np.random.default_rng(0)))
    assert [np.mean(move.dividends) for move in moves] == pytest.approx([2, 0, 3, 0])
    assert moves[-1].spots.mean() == pytest.approx(95, abs=0.3)
