"""The user's own scenarios, each path's outcome, and one path's ledger."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import qhedge as q
from tests.contracts import DESK_MARKET, PAPER_PUT
from tests.oracles.account import redone

PUT = q.Contract(q.put(100), 2, DESK_MARKET)
AT = {"spot": 100, "probability": 0.9, "rebalances": 8, "accuracy": "fast"}


def drawn(paths=50, dates=8, seed=0):
    moves = np.random.default_rng(seed).normal(0.01, 0.2 * (2 / dates) ** 0.5, (paths, dates))
    return np.exp(np.cumsum(np.insert(moves, 0, 0, axis=1), axis=1))


def assert_books_agree(result, **terms):
    ledger = result.ledger
    columns = ledger.wealths, ledger.costs, ledger.cash, ledger.dividends
    expected = np.array(redone(ledger, result.price, **terms))
    assert np.column_stack(columns) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("payoff", [q.put(100), q.call(100)], ids=["short", "borrowing"])
def test_a_ledger_follows_the_manuals_rules(payoff):
    market = replace(
        DESK_MARKET,
        lending_rate=None,
        curves={"lending_rate": q.Curve([0.6, 2], [0.01, 0.04], "forward")},
        dividends=[q.Dividend(0.4, amount=1.5), q.Dividend(2, fraction=0.01)],
    )

    def rates(start, end):
        early = min(max((0.6 - start) / (end - start), 0), 1)
        return 0.01 * early + 0.04 * (1 - early), 0.045, 0.015, 0.003

    trial = {"paths": 20, "transaction_cost": 0.002, "per_path": True, "ledger": 7}
    result = q.backtest(q.Contract(payoff, 2, market), **AT | {"probability": 0.99}, **trial)
    ledger = result.ledger
    paid = [0, 0, 1.5, 0, 0, 0, 0, 0, ledger.spots[-1] / 99]
    assert_books_agree(result, rates=rates, cost=0.002, dividends_per_share=paid)
    assert ledger.times == pytest.approx(np.arange(9) / 4)
    assert np.sign(ledger.cash[0]) == -np.sign(ledger.shares[0]) == (1 if payoff(0) else -1)
    row = result.to_frame().loc[7].tolist()
    due = float(payoff(ledger.spots[-1]))
    assert row == pytest.approx([ledger.spots[-1], due, ledger.wealths[-1], ledger.costs.sum()])


def test_a_ledger_keeps_a_reserve_apart():
    how = {"method": "discrete", "criterion": "cvar", "transaction_cost": 0.002, "shares_held": 0.2}
    contract = replace(PUT, payoff=q.call(100))
    result = q.backtest(contract, **AT | {"rebalances": 3}, **how, paths=5, ledger=4, per_path=True)
    reserve = result.ledger.reserves[0]
    assert reserve > 0
    terms = {"cost": 0.002, "dividends_per_share": [0] * 4, "shares_held": 0.2, "reserve": reserve}
    assert_books_agree(result, rates=lambda *_: (0.04, 0.045, 0.015, 0.003), **terms)
    assert result.ledger.wealths[-1] == pytest.approx(result.outcomes.wealths[4])


def test_the_report_can_be_redone_from_the_outcomes():
    contract = replace(PUT, cohort=q.Cohort(30, 0.6))
    result = q.backtest(contract, **AT, paths=25, levels=[0.7, 0], per_path=True)
    frame = result.to_frame()
    assert frame.payoffs.tolist() == (frame.survivors * PUT.payoff(frame.final_spots)).tolist()
    in_cash = result.price * np.exp(0.04 * 2)
    for outcome, wealths in ((result.risk.hedge, frame.wealths), (result.risk.unhedged, in_cash)):
        losses = np.sort(frame.payoffs - wealths)
        at_70, at_0 = outcome.tail
        assert at_70.cte == pytest.approx((losses[-7:].sum() + losses[-8] / 2) / 7.5)
        assert (at_70.var, at_0.cte) == pytest.approx((losses[-8], losses.mean()))
        assert outcome.expected_shortfall == pytest.approx(np.maximum(losses, 0).mean())
        assert outcome.price == result.price
    assert result == q.backtest(contract, **AT, paths=25, levels=[0.7, 0], per_path=True)
    one_life = q.backtest(PUT, **AT, paths=25, per_path=True)
    assert one_life.outcomes.final_spots.tolist() == frame.final_spots.tolist()


def test_nothing_is_added_unasked():
    result = q.backtest(PUT, **AT, paths=5, risk=True)
    assert (result.outcomes, result.ledger, result.risk.hedge.tail) == (None, None, None)
    with pytest.raises(q.InvalidInputError, match="per_path"):
        result.to_frame()


def test_own_paths_give_what_the_same_windows_of_a_history_do():
    closes = drawn(1, 60, seed=3)[0] ** (60 / 8) ** 0.5
    windows = np.lib.stride_tricks.sliding_window_view(closes, 9)
    by_history = q.backtest(PUT, **AT, history=closes, per_path=True)
    for paths in (windows, pd.DataFrame(windows), (windows * np.c_[1:54]).tolist()):
        result = q.backtest(PUT, **AT, spot_paths=paths, per_path=True)
        assert result.outcomes.wealths == pytest.approx(by_history.outcomes.wealths, abs=1e-6)
        assert result.outcomes.final_spots == pytest.approx(100 * windows[:, -1] / windows[:, 0])
        assert (result.risk.paths, result.risk.independent_paths) == (53, 53)


@pytest.mark.parametrize("method", ["direct", "pcpt"])
def test_every_method_hedges_a_cohort_alike(method):
    contract = replace(PAPER_PUT, cohort=q.Cohort(50, 0.8))
    trial = {"spot": 30, "probability": 0.95, "rebalances": 4, "paths": 300, "accuracy": "fast"}
    result, dual = (q.backtest(contract, **trial, method=one) for one in (method, "dual"))
    assert result.price == pytest.approx(dual.price, rel=0.002 if method == "direct" else 0.25)
    assert result.success_ratio == pytest.approx(dual.success_ratio, abs=0.04)


def test_at_expiry_a_ledger_has_one_row():
    contract = q.Contract(q.put(110), 0, DESK_MARKET, cohort=q.Cohort(10, 0.5))
    result = q.backtest(contract, **AT, paths=4000, ledger=0)
    assert result.ledger.wealths.tolist() == [result.price] == [70]
    assert result.success_rate == pytest.approx(0.945, abs=0.012)


def with_cell(value):
    paths = drawn().tolist()
    paths[3][5] = value
    return paths


@pytest.mark.parametrize(
    ("arguments", "field", "saying"),
    [
        ({"spot_paths": drawn(dates=12)}, "spot_paths", "set rebalances to 12"),
        ({"spot_paths": drawn().T}, "spot_paths", "transpose"),
        ({"spot_paths": drawn()[:, 1:]}, "spot_paths", "starts with today's spot"),
        ({"spot_paths": drawn()[0]}, "spot_paths", "rows of spots"),
        ({"spot_paths": []}, "spot_paths", "rows of spots"),
        ({"spot_paths": [[1.0] * 9, [1.0] * 8]}, "spot_paths[1]", "got 8"),
        ({"spot_paths": with_cell(0)}, "spot_paths[3][5]", "positive"),
        ({"spot_paths": with_cell(np.nan)}, "spot_paths[3][5]", "nan"),
        ({"spot_paths": with_cell("n/a")}, "spot_paths[3][5]", "a number"),
        ({"spot_paths": with_cell(1e40)}, "spot_paths[3]", "limit"),
        ({"spot_paths": drawn(), "history": [1] * 9}, "spot_paths", "history"),
        ({"spot_paths": drawn(), "actual": {"drift": 0}}, "actual", "spot_paths"),
        ({"spot_paths": drawn(), "ledger": 50}, "ledger", "0 to 49"),
        ({"ledger": True}, "ledger", "index"),
        ({"levels": [0.7, 98]}, "levels[1]", "for 98% use 0.98"),
        ({"levels": [1]}, "levels[0]", "below 1"),
        ({"levels": [0.7], "risk": False}, "levels", "risk"),
    ],
)
def test_bad_input_is_named(arguments, field, saying):
    with pytest.raises(q.QHedgeError, match=saying) as error:
        q.backtest(PUT, **AT, **arguments)
    assert error.value.field == field


@pytest.mark.parametrize(
    ("contract", "paths", "saying"),
    [
        (PUT, drawn() ** 0.2, "0.2 times the market's volatility"),
        (PUT, np.exp(np.diff(np.log(drawn(dates=41)))), "as growth factors would"),
        (
            replace(PUT, market=replace(DESK_MARKET, dividends=[q.Dividend(1, 1)])),
            drawn(),
            "adjusted for dividends",
        ),
    ],
)
def test_dubious_paths_are_warned_of(contract, paths, saying):
    with pytest.warns(q.QHedgeWarning, match=saying):
        q.backtest(contract, **AT | {"rebalances": paths.shape[1] - 1}, spot_paths=paths)


def test_a_tail_of_less_than_one_path_is_warned_of():
    with pytest.warns(q.QHedgeWarning, match=r"levels\[1\]: leaves less than one of the 50"):
        result = q.backtest(PUT, **AT, paths=50, levels=[0.98, 0.999])
    assert result.risk.hedge.tail[1].cte == pytest.approx(result.risk.hedge.worst_shortfall)
