"""Tables as desks have them. Each is priced as the clean one is, or refused with its cause."""

import io
import json
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

import qhedge as q

TRADE = {
    "id": "a",
    "type": "put",
    "strike": 4500,
    "quantity": 1000,
    "valuation_date": "2027-01-04",
    "expiry_date": "2027-03-19",
    "volatility": 0.2,
    "drift": 0.06,
    "lending_rate": 0.02,
    "spot": 4480,
    "probability": 0.9,
}
MARKET = q.Market(volatility=0.2, drift=0.06, lending_rate=0.02)
CONTRACT = q.Contract(q.put(4500, 1000), 74 / 365, MARKET)
PRICE = pytest.approx(q.closed_form_price(CONTRACT, spot=4480, probability=0.9).price, rel=1e-12)
FLAGS = [word for k, v in TRADE.items() for word in (f"--{k.replace('_', '-')}", str(v))]


def table(*without, separator=",", **cells):
    row = {name: value for name, value in TRADE.items() if name not in without} | cells
    return pd.DataFrame([row]).to_csv(index=False, sep=separator)


@pytest.fixture
def prices(run):
    def prices(content, *flags, name="trades.csv", noting=""):
        status, out, err = run("--format", "json", *flags, content=content, name=name)
        assert status == 0, err
        assert noting in err
        return [result["quote"]["price"] for result in json.loads(out)["results"]]

    return prices


GERMAN = {"volatility": "0,2", "drift": "6 %", "lending_rate": "0,02", "probability": "0,9"}
ONE_MEANING = {
    "percentages": (table(volatility="20%", lending_rate="2.00%", drift="600 bp"), ""),
    "a unit in the header": (table("volatility", **{"Vol (%)": 20}), "as volatility, in %"),
    "P for put": (table(type="P"), ""),
    "named months": (table(valuation_date="04-Jan-27", expiry_date="March 19th, 2027"), ""),
    "midnight": (table(valuation_date="2027-01-04 00:00:00", expiry_date="2027-03-19T00:00"), ""),
    "month first": (table(valuation_date="1/4/2027", expiry_date="3/19/2027"), "as 2027-01-04"),
    "full stops": (table(valuation_date="04.01.2027", expiry_date="19.03.2027"), ""),
    "a date as the maturity": (table("expiry_date", maturity="2027-03-19"), ""),
    "US thousands": (table(strike="4,500", quantity="1,000", spot="$4,480.00"), "'4,500' as 4500"),
    "German thousands": (table(separator=";", quantity="1.000", **GERMAN), "'1.000' as 1000"),
    "Swiss and French thousands": (table(strike="4'500", quantity="1\u202f000"), ""),
    "aliases": (
        table("id", "type", "quantity", **{"Trade ID": "a", "Put/Call": "put", "Qty.": 1000}),
        "'Qty.' as quantity",
    ),
    "per annum": (table("lending_rate", **{"Lending rate p.a.": 0.02}), ""),
    "a flattened request": (table("strike", **{"payoff.strike": 4500}), ""),
    "an exact name beside an alias": (table(Vol=5000), "skipped the column 'Vol'"),
    "an index": (pd.DataFrame([TRADE]).to_csv(), "as an index"),
    "totals": (table() + "Total,,,1000,,,,,,,\n", "row 3, a row of totals"),
    "short totals": (table() + "Total,,,1000\n", "row 3, a row of totals"),
    "a stock called Total": (table(id="Total"), ""),
}


@pytest.mark.parametrize(("content", "noting"), ONE_MEANING.values(), ids=ONE_MEANING)
def test_what_has_one_meaning_is_read(prices, content, noting):
    assert prices(content, noting=noting) == [PRICE]


@pytest.mark.parametrize(
    ("content", "saying", "flags"),
    [
        ("strike;quantity\n4500;1.000\n", "1000 with --decimal-mark comma", "--decimal-mark comma"),
        ('strike,quantity\n4500,"1,000"\n', "is ambiguous", "--decimal-mark point"),
        ("valuation_date\n04/01/2027\n", "2027-04-01 with --date-order mdy", "--date-order dmy"),
        (table(**{"Prev.Spot": 4400}), "unknown column: 'Prev.Spot'", "--ignore Prev.Spot"),
        (table(**{"Ref No.": 7, "Desk": "x"}), "columns: 'Ref No.', 'Desk'", "--ignore-unknown"),
        (table("volatility", Vol=9, IV=0.2), "volatility twice", "--ignore vol"),
    ],
)
def test_what_has_two_is_refused_until_a_flag_settles_it(run, prices, content, saying, flags):
    status, out, err = run(*FLAGS, content=content)
    assert (status, out) == (2, "")
    assert saying in err
    assert prices(content, *FLAGS, *flags.split()) == [PRICE]


NESTED = {"payoff": {"type": "put", "strike": 1}, "spot": 1, "probability": 1, "maturity": 1}


def request(**rates):
    return json.dumps(NESTED | {"market": {"volatility": 1, "drift": 0, "lending_rate": 0} | rates})


@pytest.mark.parametrize(
    ("content", "name", "saying"),
    [
        (table(valuation_date=1799020800, expiry_date=1808092800), "a.csv", "epoch seconds"),
        (json.dumps(TRADE | {"expiry_date": 1805414400000}), "a.json", "epoch milliseconds"),
        (table(quantity=-12), "a.csv", "quantity: must not be negative, got -12. The price is the"),
        (table(strike="90%"), "a.csv", "strike: must be a decimal"),
        (request(foreign_rate=0.04), "a.json", "did you mean dividend_yield"),
        (request(borrow_fee=0.04), "a.json", "did you mean short_fee"),
        (request(borrow_rate=0.04), "a.json", "cash), or short_fee"),
        (request(landing_date=0.04), "a.json", "use one of"),
        ("spot: 30", "a.json", "the file is not valid JSON"),
        (b"\xd0\xcf\x11\xe0", "a.xls", "save it as a plain .xlsx"),
        (b"PK\x03\x04 and no more", "a.xlsx", "cannot be read as an .xlsx"),
    ],
)
def test_a_refusal_names_the_cause(run, content, name, saying):
    status, _, err = run(content=content, name=name)
    assert status
    assert saying in err


def test_flags_only_fill_gaps(prices):
    rows = "strike,maturity,budget\n4500,,\n4500,,500\n" + f"4500,{74 / 365},\n"
    assert prices(rows, *FLAGS) == [PRICE, pytest.approx(500), PRICE]
    assert prices("strike\n4500\n4500\n", *FLAGS) == [PRICE, PRICE]


@pytest.mark.parametrize("orient", ["records", "columns"])
def test_json_from_pandas(prices, orient):
    content = pd.DataFrame([TRADE, TRADE]).to_json(orient=orient)
    assert prices(content, name="trades.json") == [PRICE, PRICE]


def workbook(**cells):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Positions of the desk"])
    dates = {name: datetime.fromisoformat(TRADE[name]) for name in TRADE if "date" in name}
    for title, changes in (("Book", cells), ("Half", {"quantity": 500})):
        sheet, row = book.create_sheet(title), TRADE | dates | changes
        header = [name.replace("volatility", "Vol %") for name in row]
        for values in (["A title"], [], header, [*row.values()]):
            sheet.append(values)
        sheet["G4"].number_format = "0.0%"
    book.save(file)
    return file.getvalue()


def test_a_workbook_with_its_own_dates_and_percentages(run, prices):
    assert prices(workbook(), name="a.xlsx", noting="sheet 'Book'; --sheet picks 'Half'") == [PRICE]
    assert [2 * price for price in prices(workbook(), "--sheet", "half", name="a.xlsx")] == [PRICE]
    assert "it has 'Sheet', 'Book', 'Half'" in run("--sheet", "x", content=workbook())[2]
    assert "NOT-CALCULATED" in run(content=workbook(quantity="=10*100"), name="a.xlsx")[2]
