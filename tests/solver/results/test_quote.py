"""A quote is a typed record, whose nine fields stay what they were."""

import math
import pickle
from dataclasses import FrozenInstanceError, asdict, astuple, fields, replace

import pandas as pd
import pytest

import qhedge as q
from tests.contracts import PAPER_PUT

ALL = ["greeks", "bounds", "uncovered"]


def direct(spot=30, measures=ALL):
    return q.price(PAPER_PUT, spot=spot, probability=0.9, method="direct", measures=measures)


@pytest.fixture(scope="module")
def discrete():
    options = {"method": "discrete", "rebalances": 1, "accuracy": "fast"}
    return q.price(PAPER_PUT, spot=30, probability=0.8, **options)


def test_it_has_nine_fields():
    assert astuple(q.Quote(*range(9))) == tuple(range(9))
    assert len(fields(q.Quote)) == len(asdict(direct())) == 9
    plain = direct(measures=())
    assert q.Quote(*astuple(plain)) == plain
    assert (plain.greeks, plain.bounds, plain.uncovered, plain.delivered) == (None,) * 4


def test_replace_keeps_all_that_it_is_not_told_to_change(discrete):
    for quote in (direct(), discrete):
        assert replace(quote, price=1.0).to_dict() == quote.to_dict() | {"price": 1.0}
    assert replace(direct(), price=1.0).greeks == direct().greeks is not None
    assert replace(discrete, price=1.0).delivered == discrete.delivered is not None
    assert replace(direct(), vega=2.0).greeks.vega == 2.0


def test_replace_keeps_the_index_of_a_series():
    quotes = direct(pd.Series([29.0, 31.0], index=["a", "b"]))
    assert list(replace(quotes, price=2 * quotes.price).to_frame().index) == ["a", "b"]


@pytest.mark.parametrize("spot", [30, [29, 31]])
def test_equality_sees_every_measure(spot):
    quote = direct(spot)
    assert quote == direct(spot)
    assert quote != direct(spot, measures=())
    for name in ("price", "gamma", "upper_bound", "uncovered"):
        assert quote != replace(quote, **{name: 2 * getattr(quote, name)})


def test_an_unresolved_delta_does_not_keep_quotes_apart(discrete):
    assert math.isnan(discrete.delta)
    assert len({discrete, pickle.loads(pickle.dumps(discrete))}) == 1


def test_it_is_rebuilt_from_its_dict(discrete):
    for quote in (direct(), discrete):
        assert q.Quote(**quote.to_dict()).to_dict() == quote.to_dict()


def test_a_misspelt_figure_is_refused_and_none_can_be_set():
    with pytest.raises(TypeError, match="gama"):
        q.Quote(*range(9), gama=2)
    with pytest.raises(FrozenInstanceError):
        direct().gamma = 2


def test_a_baskets_quote_begins_as_any_other():
    asset = q.Asset(spot=30, volatility=0.25, drift=0.05)
    terms = {"underlying": "sum", "payoff": q.put(30), "maturity": 0, "lending_rate": 0}
    quote = q.basket_price(q.Basket(assets=[asset], correlation=[[1]], **terms), probability=1)
    assert list(asdict(quote))[:4] == list(asdict(direct()))[:4]
    assert isinstance(quote.hedge, q.Hedge)
