"""Chains, closes, curves and correlations as people have them, against their clean forms."""

import gzip
import json
import math

import pandas as pd
import pytest

from qhedge_service._readers.market_data.tenors import zero_rates
from tests import market_data as data
from tests.market_data import CHAIN, CLOSES, CORRELATION

PUT = "--type", "put", "--strike", "100", "--spot", "100", "--probability", "0.95"
PUT += "--drift", "0.07", "--format", "json"
VOLATILITY = "--volatility", "0.25"


def csv(frame, **options):
    return frame.to_csv(**{"index": False} | options)


@pytest.fixture
def file(tmp_path):
    def file(content, name="data.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(tmp_path / name)

    return file


@pytest.fixture
def on_market(run, file):
    def on_market(content, *flags, name="market.csv"):
        expiry = ("--expiry-date", "2028-01-04") if data.TODAY in flags else ("--maturity", "1")
        status, out, err = run(*PUT, *expiry, "--market", file(content, name), *flags)
        return json.loads(out)["results"][0]["quote"]["price"] if status == 0 else None, err

    return on_market


QUARTER = *PUT, *VOLATILITY, "--maturity", "0.25", "--rebalances", "63", "--lending-rate", "0.03"
WINDOWS_ENDS = (100 * CLOSES.close.shift(-63) / CLOSES.close).dropna().tolist()


@pytest.fixture
def on_closes(run, file):
    """Where each window of the closes ends. The probability is free, so no hedge is solved for."""

    def on_closes(content, *flags):
        flags = "--history", file(content), "--probability", "0.1", "--per-path", *flags
        status, out, err = run(*QUARTER, *flags, command="backtest")
        return json.loads(out)["outcomes"]["final_spots"] if status == 0 else None, err

    return on_closes


@pytest.fixture
def calibrate(run, file):
    def calibrate(content, *flags):
        market = "--spot", "100", "--lending-rate", "0.03", "--valuation-date", data.TODAY
        return run(file(content), *market, *flags, command="calibrate")

    return calibrate


def dated(form):
    return CLOSES.assign(date=pd.to_datetime(CLOSES.date).dt.strftime(form))[::-1]


WITH_HOLIDAYS = CLOSES.set_index(pd.to_datetime(CLOSES.date)).close.asfreq("B")
SPLIT = CLOSES.assign(close=CLOSES.close * ([4] * 200 + [1] * 120), adjusted=CLOSES.close)
CLOSES_FILES = {
    "dates under another name": csv(dated("%m/%d/%Y"), header=["Session", "Close"]),
    "dates under no name": csv(dated("%Y%m%d"), header=["", "Close Price"]),
    "no header": csv(dated("%d.%m.%Y"), header=False, sep=";", decimal=","),
    "times and offsets": csv(dated("%Y-%m-%d 00:00:00-05:00"), header=["Datetime", "Price"]),
    "adjusted": csv(SPLIT, header=["Date", "Close", "Adj Close"]),
    "three rows of header": "Price,Close,Volume\nTicker,X,X\nDate,,\n"
    + csv(CLOSES.assign(volume=7), header=False),
    "null rows": WITH_HOLIDAYS.to_csv(na_rep="null"),
    "a series' id": WITH_HOLIDAYS.rename("IDX50").rename_axis("observed").to_csv(na_rep="."),
    "times of day": csv(dated("%m/%d/%Y 4:00 PM"), header=["Exchange Date", "X.Close"]),
    "epoch seconds": csv(dated("%s"), header=["unix", "close"]),
    "overlapping downloads": csv(pd.concat([CLOSES[:200], CLOSES[150:]])),
    "dates in a title": "Start,1/2/2024\nEnd,4/10/2025\n\n"
    + csv(CLOSES, header=["Date", "PX_LAST"]),
    "no dates": csv(CLOSES[["close"]]),
    "json": json.dumps({"closes": list(CLOSES.close[::-1]), "dates": list(CLOSES.date[::-1])}),
}


@pytest.mark.parametrize("kind", CLOSES_FILES)
def test_closes(on_closes, file, kind):
    flags = ("--history", file(CLOSES_FILES[kind], "closes.json")) if kind == "json" else ()
    ends, err = on_closes(CLOSES_FILES[kind], *flags)
    assert ends == pytest.approx(WINDOWS_ENDS), err
    assert "warning" not in err


def test_a_hedge_on_closes(run, file):
    result = json.loads(run(*QUARTER, "--history", file(csv(CLOSES)), command="backtest")[1])
    figures = result["success_rate"], result["expected_shortfall"]
    assert figures == pytest.approx(data.ON_CLOSES, abs=1e-4)


def test_faults_of_closes_are_named_by_their_row(on_closes):
    assert "warning: row 202: jumps" in on_closes(csv(SPLIT[["date", "close"]]))[1]
    assert "row 322: has a date that" in on_closes(csv(CLOSES) + "2024-01-02,5")[1]
    assert (
        "warning: found no dates" in on_closes(csv(dated("week %W"), header=["When", "Close"]))[1]
    )
    ends, err = on_closes(csv(CLOSES[::5]))
    assert (ends, "days apart" in err) == (None, True)
    assert "'a', 'b'" in on_closes(csv(SPLIT, header=["date", "a", "b"]))[1]
    assert "--paths was not used" in on_closes(csv(CLOSES), "--paths", "50")[1]


@pytest.mark.parametrize(
    "title", ["Exchange rate", "LOW", "LOW Close", "Volvo", "Dow Jones High Yield Index"]
)
def test_closes_under_a_name_that_resembles_another_field(on_closes, title):
    ends, err = on_closes(csv(CLOSES.assign(volume=7), header=["Date", title, "Volume"]))
    assert ends == pytest.approx(WINDOWS_ENDS), err


def test_closes_beside_a_days_other_prices(on_closes):
    titles = ["Open_X", "HighPrice", "X.Low", "Low (USD)", "prevclose", "Change %", "Vol."]
    others = dict.fromkeys(titles, 7)
    ends, err = on_closes(csv(CLOSES.rename(columns={"close": "X"}).assign(**others)))
    assert ends == pytest.approx(WINDOWS_ENDS), err


@pytest.mark.parametrize(
    ("header", "saying"),
    [
        ("Date,LOW,HD", "'LOW', 'HD'"),
        ("Date,Exchange rate,HD", "'Exchange rate', 'HD'"),
        ("Date,Low,Volume", "call it close"),
        ("Date,Low,Turnover", "call it close"),
        ("TRADE_DATE,OPEN,VOLUME", "call it close"),
        ("Date,HIGH,LOW", "no column is called close"),
    ],
)
def test_columns_that_may_not_be_the_closes(on_closes, header, saying):
    ends, err = on_closes(csv(SPLIT, header=header.split(",")))
    assert (ends, saying in err) == (None, True), err


PRICES = data.price_chain()[["expiry_date", "strike", "type", "bid", "ask"]]
CALLS, PUTS = (PRICES[PRICES.type == kind].reset_index(drop=True) for kind in ("call", "put"))
SIDES = pd.concat([CALLS[["expiry_date", "bid", "ask", "strike"]], PUTS[["bid", "ask"]]], axis=1)
SYMBOLS = [
    f"X{row.expiry_date[2:].replace('-', '')}{row.type[0].upper()}{1000 * row.strike:08}"
    for row in PRICES.itertuples()
]
CHAIN_FILES = {
    "stale": (csv(CHAIN).replace("0.2243", "0.48"), "row 13: was left out of the fit: it looks"),
    "placeholders": (csv(CHAIN) + "2027-03-19,60,-\n2027-03-19,65,0.00001\n", "dropped row 29"),
    "points": (csv(CHAIN.assign(implied_volatility=100 * CHAIN.implied_volatility)), "in points"),
    "vol is volume": (
        csv(CHAIN.rename(columns={"implied_volatility": "IV"}).assign(Vol=2)),
        "volume",
    ),
    "vol is volatility": (csv(CHAIN, header=["Expiry", "Strike", "Vol"]), "as implied_volatility"),
    "bids and asks": (csv(PRICES.assign(Volume=3, Last=1.0)), "repriced inside"),
    "last trades": (csv(PRICES.assign(bid=0, ask=0, Last=PRICES.bid + 0.01)), "last trades"),
    "symbols": (csv(PRICES[["strike", "bid", "ask"]].assign(contractSymbol=SYMBOLS)), ""),
    "days, and two volatilities": (
        csv(
            data.volatility_chain().assign(
                maturity=lambda c: 365 * c.maturity, ask=lambda c: c.implied_volatility
            ),
            header=["Strike", "Bid IV", "DTE", "Ask IV"],
        ),
        "",
    ),
    "gzip": (gzip.compress(csv(PRICES).encode()), ""),
    "calls beside puts": ("Index,Last: 100\n" + csv(SIDES), "as the call's"),
    "puts beside calls": (",Puts,,,Calls,\n" + csv(SIDES.iloc[:, [0, 4, 5, 3, 1, 2]]), "the put's"),
    "sides in the headers": (
        csv(SIDES, header=["Expiry", "Call Bid", "c_ask", "Strike", "Bid (Put)", "P_ASK"]),
        "",
    ),
}


@pytest.mark.parametrize("kind", CHAIN_FILES)
def test_chains(calibrate, on_market, kind):
    content, saying = CHAIN_FILES[kind]
    status, answer, err = calibrate(content)
    assert (status, saying in err) == (0, True), err
    price, err = on_market(answer, name="fit.json")
    assert (price, err) == (pytest.approx(data.ON_CHAIN, abs=data.CHAIN_TOLERANCE), "")


@pytest.mark.parametrize(
    ("content", "saying"),
    [
        (csv(CHAIN[["expiry_date", "strike"]].assign(Vol=range(20, 46))), "the volume"),
        (csv(PRICES.drop(columns="type")), "needs a column type"),
        (csv(PRICES.assign(bid=100 * PRICES.bid, ask=100 * PRICES.ask)), "on one share"),
        (csv(CHAIN.assign(ticker=["A", "B"] * 13)), "underlying is B"),
        (csv(PRICES.assign(rate=0.05)), "unknown column"),
        (gzip.compress(csv(PRICES).encode())[:-20], "damaged"),
    ],
    ids=["volume alone", "no type", "per contract", "two stocks", "unknown", "cut off"],
)
def test_chains_that_are_refused(calibrate, content, saying):
    status, _, err = calibrate(content)
    assert (status, saying in err) == (2, True), err


CURVE_FILES = {
    "down": "tenor,lending_rate\n3M,0.03\n6M,0.032\n1Y,0.035\n2Y,0.038\n5Y,N/A",
    "in percent, out of order": "Term;Zero rate\n2 Yr;3,8\n3 Mo;3\n6 Mo;3,2\n12 Mo;3,5",
    "with signs": "years,rate\n0,2%\n0.25,3%\n0.5,3.2%\n1,3.5%\n2,3.8%",
    "months": "Maturity (months),rate\n3,3\n6,3.2\n12,3.5",
    "a Series": ",rate\n3M,0.03\n6M,0.032\n1Y,0.035",
    "across": "3M,6M,1Y,2Y\n3,3.2,3.5,3.8",
    "across, by name": ",3M,6M,1Y,2Y\nlending_rate,3,3.2,3.5,3.8\nshort_fee,0,0,,",
    "a history": "Date,3M,6M,1Y,2Y\n2027-01-05,9,9,9,9\n2027-01-04,3,3.2,3.5,3.8",
    "discount factors": csv(pd.DataFrame({"time": data.TIMES, "DF": data.DISCOUNTS})),
    "dates": "date,rate (%)\n2027-04-05,3\n2027-07-05,3.2\n2028-01-04,3.5",
}


@pytest.mark.parametrize("kind", CURVE_FILES)
def test_curves(on_market, kind):
    flags = ("--valuation-date", data.TODAY) if kind in ("a history", "dates") else ()
    price, err = on_market(CURVE_FILES[kind], *VOLATILITY, *flags)
    assert price == pytest.approx(data.ON_CURVE, abs=1e-3), err
    assert "warning" not in err


def test_negative_rates_in_percent(on_market):
    bare, marked = (on_market(f"tenor,rate\n1Y,-0.08{unit}", *VOLATILITY)[0] for unit in ("", "%"))
    assert bare == marked > data.ON_CURVE


@pytest.mark.parametrize(
    ("bare", "marked"),
    [
        ("rate,drift\n1Y,0.04,-0.05\n2Y,0.045,0.02", "rate,drift\n1Y,4%,-5%\n2Y,4.5%,2%"),
        ("rate,dividend_yield\n1Y,0.04,-0.05", "rate,dividend_yield\n1Y,4%,-5%"),
        ("rate,drift\n1Y,0.5,-5", "rate,drift\n1Y,0.5%,-5%"),
        ("rate,drift\n1Y,\u22120.5,+5", "rate,drift\n1Y,-0.5%,5%"),
    ],
)
def test_only_a_negative_interest_rate_shows_percentages(on_market, bare, marked):
    price, err = on_market(f"tenor,{bare}", *VOLATILITY)
    expected, _ = on_market(f"tenor,{marked}", *VOLATILITY)
    assert price == expected > 0, err


@pytest.mark.parametrize("rates", [(0.02, 0.4, 1.5), (0.05, 0.2, 1.5), (-0.5, 0.01, 1.2)])
def test_a_curve_in_percent_may_pass_near_zero(on_market, rates):
    rows = "\n3M,{}\n6M,{}\n1Y,{}".format(*rates)
    price, err = on_market(f"tenor,rate{rows}", *VOLATILITY)
    expected, _ = on_market(f"tenor,rate (%){rows}", *VOLATILITY)
    assert price == expected > 0, err


def test_an_ignored_column_has_no_say_in_the_units(on_market):
    price, err = on_market("tenor,rate,drift\n1Y,0.12,15", *VOLATILITY, "--ignore", "drift")
    expected, _ = on_market("tenor,rate\n1Y,12%", *VOLATILITY)
    assert price == expected > 0, err


@pytest.mark.parametrize("title", ["rate", "volatility", "drift", "borrowing_rate"])
def test_only_a_lending_rate_is_suspected_of_being_discount_factors(on_market, title):
    _, err = on_market(f"tenor,{title}\n1Y,{3.5 if title == 'volatility' else 0.96}")
    assert "ambiguous" in err
    assert ("discount_factor" in err) == (title == "rate")


@pytest.mark.parametrize(
    ("day", "flags", "saying"),
    [
        ("2027-01-05", (), "no curve on or before 2027-01-04"),
        ("01/04/2027", ("--date-order", "dmy"), "no curve on or before 2027-01-04"),
        ("01/02/2027", (), "with --date-order dmy"),
        ("02/03/2027", (), "is ambiguous"),
    ],
)
def test_a_single_curve_of_a_later_day_is_refused(on_market, day, flags, saying):
    content = f"Date,3M,6M,1Y,2Y\n{day},3,3.2,3.5,3.8"
    price, err = on_market(content, *VOLATILITY, "--valuation-date", data.TODAY, *flags)
    assert (price, saying in err) == (None, True), err


@pytest.mark.parametrize("day", ["2027-01-04 16:00", "01/04/2027", "12/11/2026"])
def test_a_single_curve_up_to_the_valuation_date_is_read(on_market, day):
    content = f"Date,3M,6M,1Y,2Y\n{day},3,3.2,3.5,3.8"
    price, err = on_market(content, *VOLATILITY, "--valuation-date", data.TODAY)
    assert price == pytest.approx(data.ON_CURVE, abs=1e-3), err


def test_par_yields_are_converted(on_market):
    price, err = on_market('Date,"3 Mo","6 Mo","1 Yr"\n01/04/2027,3.00,3.20,3.50', *VOLATILITY)
    assert "converted par yields" in err
    assert data.ON_CURVE + 0.002 < price < data.ON_CURVE + 0.02
    # Each bond is worth 1 on the curve that results.
    times = [0.5, 1, 1.5, 2]
    yields = [0.02, 0.03, 0.05, 0.04]
    factors = [math.exp(-r * t) for r, t in zip(zero_rates(times, yields), times, strict=True)]
    for count, coupon in enumerate(yields, start=1):
        assert coupon / 2 * sum(factors[:count]) + factors[count - 1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("content", "saying"),
    [
        ("tenor,rate\n3M,0.4\n1Y,0.6", "ambiguous"),
        ("tenor,rate,dividend_yield\n1Y,4.5,0.015", "ambiguous"),
        ("tenor,rate,drift\n1Y,-0.5,0.07", "0.07 under 'drift' is ambiguous"),
        ("tenor,rate,drift\n1Y,4.5,0.15", "0.15 under 'drift' is ambiguous"),
        ("tenor,drift\n1Y,-0.5", "write -50%"),
        ("tenor,rate (%),short_fee\n1Y,4.5,0.25", "0.25 under 'short_fee' is ambiguous"),
        ("tenor,rate\n3M,0.2\n6M,0.5%\n1Y,1.5%", "0.2 under 'rate' is ambiguous"),
        ("tenor,volatility\n1Y,3.5", "ambiguous"),
        ("tenor,rate\n3M,0.04\n6M,0.045\n1Y,4.7", "0.045 and 4.7 under 'rate' seem to be in"),
        ("tenor,rate\n3M,4.1\n6M,0.045\n1Y,4.7", "0.045 and 4.1 under 'rate' seem to be in"),
        ("tenor,volatility\n6M,0.22\n1Y,25", "different units"),
        ("tenor,rate\n12M,3\n1Y,4", "there twice"),
        ("tenor,rate\nsoon,3", "neither a tenor"),
        ("tenor,borrow\n1Y,3", "unknown column"),
    ],
)
def test_curves_that_are_refused(on_market, content, saying):
    price, err = on_market(content, *VOLATILITY)
    assert (price, saying in err) == (None, True), err


@pytest.mark.parametrize(
    "market",
    [
        {"curves": {"volatility": {"times": [2], "values": [0.15]}}},
        {"local_volatility": {"times": [2], "spots": [100], "values": [[0.15]]}},
        {"volatility": 0.15},
    ],
)
def test_no_flag_is_dropped_in_silence(on_market, run, file, market):
    content = json.dumps(market | {"lending_rate": 0.03})
    _, err = on_market(content, *VOLATILITY, "--lending-rate", "0.030", name="market.json")
    assert (err.count("was not used"), "--volatility was" in err) == (1, True)
    trial = "--maturity", "1", "--paths", "9", "--rebalances", "1", *VOLATILITY
    err = run(*PUT, *trial, "--market", file(content, "market.json"), command="backtest")[2]
    assert "--volatility was not used" in err


def test_nor_by_a_calibration(calibrate, file):
    curve = file(CURVE_FILES["down"], "curve.csv")
    assert "--lending-rate was not used" in calibrate(csv(CHAIN), "--market", curve)[2]


SHUFFLED = CORRELATION.iloc[[2, 0, 1], [2, 0, 1]]
CORRELATION_FILES = {
    "pandas": SHUFFLED.to_csv(),
    "labels above": csv(SHUFFLED, sep=";", decimal=","),
    "a title": "Correlations\n" + SHUFFLED.rename(columns=str.lower).to_csv(lineterminator=",\n"),
    "no labels": csv(CORRELATION, header=False),
    "a triangle": "name,CCC,AAA,BBB\nCCC,1,,\nAAA,10%,1,\nBBB,30%,80%,1",
}


@pytest.mark.parametrize("kind", CORRELATION_FILES)
def test_correlations(run, file, kind):
    flags = "--probability", "0.95", "--correlation", file(CORRELATION_FILES[kind])
    basket = file(json.dumps(data.BASKET), "basket.json")
    status, out, err = run(basket, *flags, "--format", "json", command="basket")
    assert (status, err) == (0, "")
    assert json.loads(out)["price"] == pytest.approx(data.ON_BASKET, abs=1e-3)


@pytest.fixture
def on_correlation(run, file):
    def on_correlation(content, names):
        assets = [
            asset | {"name": name}
            for asset, name in zip(data.BASKET["assets"], names, strict=False)
        ]
        basket = file(json.dumps(data.BASKET | {"assets": assets}), "basket.json")
        flags = "--probability", "0.95", "--accuracy", "fast", "--format", "json"
        status, out, err = run(basket, *flags, "--correlation", file(content), command="basket")
        return json.loads(out)["price"] if status == 0 else None, err

    return on_correlation


@pytest.mark.parametrize(
    "content",
    [
        "7203,6758\n1,0.5\n0.5,1",
        "7203,6758\n7203,1,0.5\n6758,0.5,1",
        "Tokyo\n,7203,6758\n7203,1\n6758,0.5,1",
        "7203,1,0.5\n6758,0.5,1",
        "Correlations\n1,0.5\n0.5,1",
        "Correlations,,\n2026,,\n,1,\n,0.5,1",
    ],
    ids=["above", "as R writes it", "above and beside", "beside", "a title", "two titles"],
)
def test_numeric_tickers_and_titles(on_correlation, content):
    price, err = on_correlation(content, ["7203", "6758"])
    expected, _ = on_correlation("1,0.5\n0.5,1", ["7203", "6758"])
    assert price == expected > 0, err


def test_numeric_tickers_set_the_order(on_correlation):
    price, err = on_correlation(csv(SHUFFLED, header=["3", "1", "2"]), ["1", "2", "3"])
    expected, _ = on_correlation(csv(CORRELATION, header=False), ["1", "2", "3"])
    assert price == expected > 0, err


@pytest.mark.parametrize(
    "content",
    ["CCC,AAA\n" + csv(SHUFFLED, header=False), csv(CORRELATION[:2], header=False)],
    ids=["a label", "a row"],
)
def test_a_correlation_that_lacks_something_is_refused(on_correlation, content):
    price, err = on_correlation(content, data.NAMES)
    assert (price, "square" in err) == (None, True), err


def test_a_fit_gives_its_quotes_volatilities_only_if_asked(calibrate):
    chain = data.price_chain()
    text = csv(chain.drop(columns=["maturity", "implied_volatility"]))
    _, plain, _ = calibrate(text)
    assert "implied_volatilities" not in json.loads(plain)
    _, asked, _ = calibrate(text, "--implied-volatilities")
    found = json.loads(asked)["implied_volatilities"]
    assert found == pytest.approx(list(chain.implied_volatility), abs=1e-3)
