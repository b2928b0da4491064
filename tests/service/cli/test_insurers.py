"""Cohorts as flags and columns, and files of scenarios as people have them."""

import csv
import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest

from tests.references import COHORTS

TRADE = [
    "--type",
    "put",
    "--strike",
    "100",
    "--maturity",
    "10",
    "--spot",
    "100",
    "--probability",
    "0.95",
    "--volatility",
    "0.18",
    "--drift",
    "0.055",
    "--dividend-yield",
    "0.015",
    "--lending-rate",
    "0.03",
]
# This put expires worthless more often than that, so a backtest has no hedge to solve for.
FREE = *TRADE, "--probability", "0.1"
FACTORS = np.exp(np.random.default_rng(0).normal(0.03, 0.16, (9, 12))).round(4)
LEVELS = np.cumprod(np.insert(FACTORS, 0, 1, axis=1), axis=1)
TABLE = pd.DataFrame(LEVELS * 4000)


def test_a_cohort_from_flags_and_from_columns(run):
    prices = [case["prices"][1] for case in COHORTS["cases"][-2:]]
    content = "lives,survival,scenarios\n1000,90%,\n1000,,0.5:0.25 0.65:0.5 0.8:0.25\n"
    results = json.loads(run(*TRADE, "--format", "json", content=content)[1])["results"]
    assert [result["quote"]["price"] for result in results] == pytest.approx(prices, rel=2e-4)
    flags = "--lives", "1000", "--scenarios", "0.5:0.25,0.65:0.5,0.8:0.25", "--format", "json"
    status, out, errors = run(*TRADE, *flags)
    assert (status, json.loads(out)["results"][0], errors) == (0, results[1], "")
    assert "cohort.lives: is required" in run(*TRADE, "--survival", "0.9")[2]
    assert "are spot_paths" in run(*TRADE, "--lives", "9", "--scenarios", "paths.csv")[2]


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def workbook(frame, **options):
    frame.to_excel(file := io.BytesIO(), **options)
    return file.getvalue()


def bare(array, **options):
    return pd.DataFrame(array).to_csv(header=False, index=False, **options)


@pytest.fixture
def backtest(run, tmp_path):
    def backtest(content, *flags):
        (file := tmp_path / "paths").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return run(*FREE, "--spot-paths", str(file), *flags, command="backtest")

    return backtest


MONTHS = pd.date_range("2027-01-31", periods=13, freq="ME", name="Date")
FORMS = {
    "bare levels": (bare(LEVELS), ()),
    "pandas' index and header": (TABLE.to_csv(), ()),
    "a path to a column": (TABLE.T.to_csv(index=False), ()),
    "dated columns": (TABLE.T.set_index(MONTHS).add_prefix("Scenario ").to_csv(), ()),
    "times as headers": (TABLE.set_axis(np.round(np.arange(13) / 1.2, 2), axis=1).to_csv(), ()),
    "named rows under a title": ("Equity\n\n" + TABLE.rename("S{}".format).to_csv(), ()),
    "numbered from 1001": (TABLE.set_axis(pd.RangeIndex(1001, 1010, name="Trial")).to_csv(), ()),
    "decimal commas": (bare(LEVELS, sep=";", decimal=","), ()),
    "thousands": (TABLE.map("{:,.6f}".format).to_csv(), ()),
    "spaces": (bare(LEVELS, sep=" "), ()),
    "gzip and UTF-16": (gzip.compress(bare(LEVELS, sep="\t").encode("utf-16")), ()),
    "growth factors": (bare(FACTORS), ("--rebalances", "12")),
    "growth factors after a 1": (bare(np.insert(FACTORS, 0, 1, axis=1)), ()),
    "growth factors by month": (
        pd.DataFrame(FACTORS.T, pd.RangeIndex(1, 13, name="month")).to_csv(),
        (),
    ),
    "growth factors, by flags": (npy(FACTORS.T), ("--paths-in", "columns", "--paths-as", "growth")),
    "levels with starts of their own": (npy(LEVELS * np.c_[50:500:50]), ("--rebalances", "12")),
    "a workbook": (workbook(TABLE), ()),
    "a workbook by column": (workbook(TABLE.T, index=False, header=False, startrow=2), ()),
    "a workbook with a margin": (workbook(TABLE, startrow=1, startcol=2), ()),
    "summaries": (
        TABLE.assign(Average=1.0)
        .pipe(lambda t: pd.concat([t, t.mean().to_frame("Mean").T]))
        .to_csv(),
        (),
    ),
    "numbers last, and a series' name": (
        TABLE.add_prefix("t").assign(P="Equity", scenario=range(101, 110)).to_csv(index=False),
        (),
    ),
    "days as headers": (
        TABLE.set_axis(range(30, 420, 30), axis=1)
        .rename("S{}".format)
        .to_csv(index_label="scenario"),
        (),
    ),
    "as R writes it": (TABLE.add_prefix("V").to_csv(index_label=False), ()),
    "a column to ignore": (TABLE.assign(seed=7).to_csv(), ("--ignore", "seed")),
    "JSON": (json.dumps(LEVELS.tolist()), ()),
}


@pytest.mark.parametrize(("content", "flags"), FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_paths(backtest, content, flags):
    status, out, errors = backtest(content, *flags, "--per-path", "--format", "csv")
    assert status == 0, errors
    assert pd.read_csv(io.StringIO(out)).final_spots.tolist() == pytest.approx(100 * LEVELS[:, -1])
    assert "read 9 paths" in errors
    assert "with 12 steps" in errors
    assert "named unlike" not in errors


def with_cell(text, row=4, column=3):
    cells = LEVELS.astype(str)
    cells[row, column] = text
    return bare(cells)


@pytest.mark.parametrize(
    ("content", "flags", "saying"),
    [
        (bare(FACTORS), (), "--paths-in rows or columns"),
        (bare(LEVELS), ("--rebalances", "13"), "rebalances is 13, but the file holds 9 paths"),
        (bare(FACTORS - 1), (), "to make returns growth factors, add 1"),
        (with_cell("n/a"), (), "row 5, column 4: must be a number, got 'n/a'"),
        (with_cell("n/a", row=0, column=0), (), "row 1, column 1: must be a number"),
        (with_cell(""), (), "row 5, column 4: is empty"),
        (with_cell("nan"), (), "row 5, column 4: must be a positive finite number"),
        (with_cell("", column=12), (), "row 5: it has 12 cells"),
        (TABLE.stack().rename_axis(["scenario", "month"]).to_csv(), (), "pivot"),
        (bare(LEVELS[:, 1:]), ("--rebalances", "12"), "--paths-as levels or growth"),
        ("scenario,0,1,2,3\nv,1,0.7,0.85,1\nspike,1,1.2,0.9,1", (), "--paths-as levels or growth"),
        ("scenario,y1,y2\n1,5%,6%\n2,2%,3%", (), "--paths-as levels or growth"),
        (bare(np.vstack([np.full(12, 1.004), FACTORS])), (), "--paths-in rows or columns"),
        (bare(FACTORS * 100), ("--paths-as", "growth", "--rebalances", "12"), "1.04 or 104%"),
        (TABLE.T.set_index(MONTHS)[::-1].to_csv(), (), "out of order"),
        ("scenario,t0,t1,t10,t2\n1,100,101,130,104", (), "out of order"),
        ("scenario,0,1,3,12\n1,100,101,130,104", (), "not evenly spaced"),
        (TABLE.assign(weight=0.1).to_csv(), (), "all paths count alike"),
        ("Trial,P,0,1\n1,Equity,90,99\n1,Bond,90,91", (), "only the fund's rows"),
        (npy(np.ones((2, 2, 2))), (), "on two axes"),
        (npy(LEVELS)[:-9], (), "cannot be read as an .npy"),
        (workbook(TABLE)[:-99], (), "cannot be read as an .xlsx"),
        ("", (), "no numbers"),
        (bare(LEVELS), ("--format", "csv"), "either --per-path or --ledger"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_what_cannot_be_read_is_named(backtest, content, flags, saying):
    status, out, errors = backtest(content, *flags)
    assert (status, out) == (2, "")
    assert saying in errors


@pytest.mark.parametrize(
    ("content", "saying"),
    [
        ("scenario,m1,m2,m3\n1,110,115,120\n2,90,85,80", "first is taken as today's"),
        (TABLE.add_prefix("m").assign(fund=4000).to_csv(), "'fund' is headed unlike the others"),
        (TABLE.rename({8: "P95"}).to_csv(), "the row 'P95' is named unlike the others"),
        (TABLE.rename({0: "P5", 8: "P95"}).to_csv(), "'P5' is named unlike the others (like 1"),
        (
            pd.concat(
                {"A": TABLE.add_prefix("m").rename({8: "P95"})}, names=["fund", "id"]
            ).to_csv(),
            "the row 'P95' is named unlike the others",
        ),
        ("month,down,mean,up\n0,100,100,100\n1,80,100,120", "warning: 'mean' was left out"),
    ],
    ids=[
        "no level for today",
        "an odd column",
        "a percentile",
        "percentiles first and last",
        "a percentile in the second column of labels",
        "a stress that is the mean of the others",
    ],
)
def test_what_is_dubious_is_warned_of(backtest, content, saying):
    status, _, errors = backtest(content)
    assert (status, saying in errors) == (0, True), errors


def dated(labels):
    """Two paths of levels in rows, under these labels."""
    return pd.DataFrame(4000 * LEVELS[:2, : len(labels)], columns=labels).to_csv(index=False)


DATED = {
    form: list(pd.date_range("2025-01-31", periods=12, freq="ME").strftime(form))
    for form in ("%b %Y", "%B %Y", "%b-%y", "%m/%Y", "%YM%m", "%m/%d/%Y", "%d.%m.%y", "%d %b", "%b")
} | {
    "quarters": ["Q3 2025", "Q4 2025", "Q1 2026"],
    "over a new year": ["Nov-25", "Dec-25", "Jan-26"],
    "over a new century": ["11/30/99", "12/31/99", "1/31/00"],
    "hours": ["2025-01-31 10:00", "2025-01-31 11:00", "2025-01-31 12:00"],
    "either order of day and month": ["1/1/2025", "2/1/2025", "3/1/2025"],
    "trading days": ["Jan 24 2025", *(f"Jan {day} 2025" for day in range(27, 32)), "Feb 3 2025"],
    "after today": ["Today", "1/31/2025", "2/28/2025"],
}


@pytest.mark.parametrize("labels", DATED.values(), ids=DATED)
def test_dates_are_read_oldest_first_and_refused_newest_first(backtest, labels):
    status, out, errors = backtest(dated(labels), "--per-path", "--format", "csv")
    assert status == 0, errors
    assert "headed unlike" not in errors
    final_spots = pd.read_csv(io.StringIO(out)).final_spots.tolist()
    assert final_spots == pytest.approx(100 * LEVELS[:2, len(labels) - 1])

    status, _, errors = backtest(dated(labels[::-1]))
    assert (status, "oldest first" in errors) == (2, True), errors


@pytest.mark.parametrize(
    ("labels", "flags", "status", "saying"),
    [
        (["Jan 2025", "Feb 2025", "Jun 2025"], (), 2, "not evenly spaced"),
        (["Today", "Year 3", "Year 2", "Year 1"], (), 2, "out of order"),
        (["Today", "Year 1", "Year 2", "Year 10"], (), 2, "not evenly spaced"),
        (["0M", "1M", "3M", "1Y", "5Y"], (), 2, "not evenly spaced"),
        (["0M", "6M", "1Y", "18M"], (), 0, "with 3 steps"),
        (["2025-01-06", "2025-01-06", "2025-01-07"], (), 2, "there twice"),
        (["2025-01-31", "2025-02-28", "2025-12-31"], (), 2, "not evenly spaced"),
        (["01/02/2025", "02/01/2025"], (), 2, "--date-order"),
        (["01/02/2025", "02/01/2025"], ("--date-order", "dmy"), 2, "out of order"),
        (["01/02/2025", "02/01/2025"], ("--date-order", "mdy"), 0, "with 1 step\n"),
        (["2/28/2025", "1/31/2025"], ("--date-order", "dmy"), 2, "out of order"),
        (["13/01/2025", "01/14/2025"], (), 0, "took them to be oldest first"),
        (["31 Okt 2025", "31 Dez 2025"], (), 0, "took them to be oldest first"),
    ],
)
def test_dates_that_leave_a_doubt(backtest, labels, flags, status, saying):
    found, _, errors = backtest(dated(labels), *flags)
    assert (found, saying in errors) == (status, True), errors


def test_paths_may_be_named_after_months(backtest):
    errors = backtest("Oct 1987,100,78,80\nMar 2020,100,88,99")[2]
    assert "read 2 paths in rows" in errors


NAMED = TABLE.rename("S{}".format)


@pytest.mark.parametrize("paths_in", ["rows", "columns"])
@pytest.mark.parametrize("name", ["min", "max", "mean", "median"])
def test_a_summary_is_skipped_only_if_the_numbers_bear_it_out(backtest, name, paths_in):
    def with_line(values):
        table = pd.concat([NAMED, values.to_frame(name).T])
        return (table if paths_in == "rows" else table.T).to_csv()

    status, _, errors = backtest(with_line(NAMED.agg(name).round()))
    assert (status, "read 9 paths" in errors, "a summary" in errors) == (0, True, True), errors

    stress = with_line(4000 * 0.8 ** pd.Series(range(13)))
    status, _, errors = backtest(stress)
    assert (status, f"--ignore {name}" in errors) == (2, True), errors
    status, _, errors = backtest(stress, "--ignore", name)
    assert (status, "read 9 paths" in errors) == (0, True), errors


@pytest.mark.parametrize(
    "content",
    [
        "month,min,base,max\n0,100,100,100\n1,80,101,120",
        "month,min,max\n0,100,100\n1,80,120",
    ],
)
def test_stresses_named_like_summaries_are_not_lost(backtest, content):
    status, _, errors = backtest(content)
    assert (status, "rename" in errors) == (2, True), errors


def test_a_summary_under_a_column_that_only_counts(backtest):
    table = pd.concat([TABLE, TABLE.agg(["min", "std"]).rename({"std": "Std Dev"})])
    status, _, errors = backtest(table.to_csv(header=False))
    assert (status, "read 9 paths" in errors) == (0, True), errors


def test_stresses_typed_by_hand_need_only_their_kind(backtest):
    content = "Stress,Year 1,Year 2\nbase,1.05,1.05\ncrash,0.7,1.05\n"
    out = backtest(content, "--paths-as", "growth", "--per-path", "--format", "json")[1]
    assert json.loads(out)["outcomes"]["final_spots"] == pytest.approx([110.25, 73.5])


def test_tables_of_tails_and_of_a_ledger(backtest):
    flags = "--probability", "0.95", "--max-shortfall", "20", "--levels", "0.7,0.8", "--ledger", "2"
    answer = json.loads(backtest(bare(LEVELS), *flags, "--format", "json")[1])
    summary, ledger = backtest(bare(LEVELS), *flags)[1].split("\n\n")
    header, *lines = (line.split() for line in summary.splitlines())
    figures = {name: list(map(float, values)) for name, *values in lines}
    assert figures["cte_70"] == pytest.approx(
        [answer["risk"][side]["tail"][0]["cte"] for side in header], rel=1e-5
    )
    assert pd.read_csv(io.StringIO(ledger), sep=r"\s+").spots.tolist() == pytest.approx(
        100 * LEVELS[2], rel=1e-5
    )
    exact = backtest(bare(LEVELS), *flags, "--format", "csv")[1]
    columns = {
        name: list(map(float, cells))
        for name, *cells in zip(*csv.reader(io.StringIO(exact)), strict=True)
    }
    assert columns == {"date": list(range(13))} | answer["ledger"]
