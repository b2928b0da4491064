"""The library among NumPy's, pandas' and Python's other types."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import qhedge as q
from tests.contracts import PAPER_PUT, random_contract, structured_contract

MARKET = q.Market(volatility=0.25, drift=0.05, lending_rate=0.0)
PUT = q.Contract(q.put(30), 1, MARKET)


@pytest.mark.parametrize("kind", [np.float32, np.float16, Decimal, Fraction, np.array])
def test_any_real_number_is_a_float(kind):
    market = q.Market(volatility=kind(0.25), drift=0.05, lending_rate=kind(0), borrowing_rate=0.05)
    contract = q.Contract(q.put(kind(30), kind(2)) / kind(2), kind(1), market)
    assert repr(contract) == repr(PAPER_PUT)
    assert q.solve(contract, accuracy="fast", spot_range=(kind(29), kind(31)), times=[kind(1)])


@pytest.mark.parametrize("spot", [np.int64(30), np.float32(30), Decimal(30)])
@pytest.mark.parametrize("method", ["closed_form", "dual"])
def test_single_numbers_give_floats(spot, method):
    quote = q.solve(PUT, method=method, accuracy="fast").price(spot, Decimal("0.8"))
    assert {type(value) for value in quote.to_dict().values()} == {float}
    assert type(q.replication_price(q.put(30), 1, MARKET, spot=spot)) is float


@pytest.mark.parametrize(
    ("call", "saying"),
    [
        (lambda: q.put("30"), "strike: must be a number"),
        (lambda: q.put([30, 31]), "strike: must be a number"),
        (lambda: q.put(30) * q.put(30), "quantity: must be a number"),
        (lambda: q.put(30) + None, "must be a number"),
        (lambda: q.put(30) / 0, "must not be 0"),
        (lambda: np.arange(2) * q.put(30), "quantity: must be a number"),
        (lambda: q.portfolio([q.put(30), "call"]), r"legs\[1\]: must be a Payoff"),
        (lambda: q.Payoff((2.0, 1.0), (1.0,), (0.0,)), "intercepts: must number one more"),
        (lambda: q.Payoff((2, 1), (1, 1, 1), (0, 0, 0)), "strikes: must rise"),
        (lambda: q.Payoff((), (np.nan,), (0,)), "intercepts: must be finite"),
        (lambda: q.Market(volatility=None, drift=0, lending_rate=0), "volatility: is required"),
        (lambda: q.Contract(q.put(30), date(2027, 1, 4), MARKET), "maturity: .*years_between"),
        (lambda: q.Contract(q.put(30), np.timedelta64(5, "D"), MARKET), "maturity: must be a num"),
        (lambda: q.Contract(30, 1, MARKET), "payoff: must be a Payoff"),
        (lambda: q.Contract(q.put(30), 1, {}), "market: must be a Market"),
        (lambda: q.solve(q.put(30)), "contract: must be a Contract"),
        (lambda: q.solve(PUT, times=0.5), "times: must be a sequence"),
        (lambda: q.solve(PUT, spot_range=(1, 2, 3)), "spot_range: must be a pair"),
        (lambda: q.solve(PUT).price(["a"], 0.5), "spot: must be a number or an array"),
        (lambda: q.solve(PUT).price(pd.array([30, None]), 0.5), "spot"),
        (lambda: q.solve(PUT).price(np.ma.array([30, 31], mask=[0, 1]), 0.5), r"spot\[1\]"),
        (lambda: q.backtest(PUT, spot=30, probability=0.8, paths=2.5), "paths: must be a whole"),
        (lambda: q.Pcpt(delta="0.1"), "pcpt.delta: must be a number"),
        (lambda: q.years_between(pd.NaT, date(2027, 1, 4)), "valuation_date: must be an ISO"),
        (lambda: q.years_between("2027-01-04", "1808092800"), "expiry_date: .*epoch seconds"),
        (lambda: q.years_between(datetime(2027, 1, 4, 9), datetime(2027, 1, 5)), "an offset"),
    ],
)
def test_every_error_is_ours_and_names_its_field(call, saying):
    with pytest.raises(q.InvalidInputError, match=saying):
        call()


def test_payoffs_take_arithmetic():
    legs = [q.put(90), q.call(110)]
    assert sum(legs) == q.portfolio(legs)
    assert q.put(100) + 5 == 5 + q.put(100) == q.put(100) + q.cash(5)
    assert 100 - q.put(100) == q.stock() - q.call(100)
    assert q.put(100) / 2 == np.float64(0.5) * q.put(100) == -q.put(100, -0.5)


@pytest.mark.parametrize("seed", range(10))
def test_a_payoffs_repr_is_its_legs(seed):
    assert repr(q.put(100) + q.call(100) - q.digital_put(80, 2)).count("(") == 3
    spots = np.linspace(1.01, 400, 300)
    for payoff in (random_contract(seed).payoff, structured_contract(seed).payoff):
        assert eval(repr(payoff), vars(q))(spots) == pytest.approx(payoff(spots), abs=1e-8)


def test_a_maturity_from_two_dates():
    for kind in (str, date.fromisoformat, np.datetime64, pd.Timestamp):
        assert q.years_between(kind("2027-01-04"), kind("2027-03-19")) == 74 / 365
    assert q.years_between("2027-01-04", "2027-03-19", "ACT/360") == 74 / 360
    before_the_clocks_change = datetime(2027, 3, 27, 12, tzinfo=ZoneInfo("Europe/Paris"))
    day = q.years_between(before_the_clocks_change, before_the_clocks_change + timedelta(days=1))
    assert day * 365 * 24 == pytest.approx(23)


def test_series_keep_their_index_and_must_share_it():
    book = pd.DataFrame({"spot": [28, 32], "p": [0.8, 0.95]}, index=["b", "a"])
    frame = q.closed_form_price(PUT, spot=book.spot, probability=book.p).to_frame()
    alone = q.closed_form_price(PUT, spot=32, probability=0.95)
    assert frame.loc["a"].to_dict() == pytest.approx(alone.to_dict())
    with pytest.raises(q.InvalidInputError, match="probability: has another index than spot"):
        q.solve(PUT).price(book.spot, book.p.sort_index())


def test_a_custom_driver_leaves_its_trace():
    def no_interest(t, x, y, z):
        return -0.2 * z

    settings = q.Pcpt(driver=q.Driver(no_interest, 0.2))
    surface = q.solve(PAPER_PUT, method="pcpt", accuracy="fast", pcpt=settings)
    loaded = q.Surface.from_bytes(surface.to_bytes())
    assert loaded.driver.endswith("no_interest")
    assert "custom driver" in repr(loaded)
    assert q.solve(PUT).driver is None
