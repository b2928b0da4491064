import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.service.bodies import ONE_RATE, PAPER, PAPER_PRICE

TRADES = (Path(__file__).parents[3] / "examples/trades.csv").read_text()
FLAGS = "--type put --strike 30 --maturity 1 --volatility 0.25 --drift 0.05 --lending-rate 0"


def test_numpy_is_imported_only_once_its_threads_are_limited():
    script = "import sys, qhedge_service._cli.main; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_flags_give_a_table(run):
    status, out, _ = run(*f"{FLAGS} --borrowing-rate 0.05 --spot 30 --probability 0.8".split())
    header, row = (line.split() for line in out.splitlines())
    assert (status, header[0], float(row[0])) == (0, "price", pytest.approx(PAPER_PRICE, abs=5e-4))
    assert run(*FLAGS.split(), "--budget", "1") == (1, "", "qhedge: spot: is required\n")


@pytest.mark.parametrize("wrap", [lambda items: items, lambda items: {"items": items}])
def test_json_gives_the_services_numbers(run, service, wrap):
    content = json.dumps(wrap([PAPER | {"id": 7}, ONE_RATE])).encode("utf-16")
    results = json.loads(run("--format", "json", content=content, name="trades.json")[1])["results"]
    assert [result["id"] for result in results] == [7, None]
    for result, body in zip(results, (PAPER, ONE_RATE), strict=True):
        assert result["quote"]["price"] == pytest.approx(
            service.ok("/v1/price", body)["price"], rel=1e-9
        )


def test_an_id_that_the_output_cannot_spell_is_escaped(run, monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr("sys.stdout", output)
    assert run("--format", "csv", content=TRADES.replace("\nput,", "\nZoë,"))[0] == 0
    assert b"\nZo\\xeb," in output.buffer.getvalue()


HEADER, ROWS = TRADES.split("\n", 1)


@pytest.mark.parametrize(
    "content",
    [
        TRADES.encode("utf-8-sig"),
        TRADES.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        TRADES.replace(",", ";").replace(".", ","),
        "sep=;\n" + TRADES.replace(",", ";"),
        HEADER.title().replace("_", " ") + "\n" + ROWS,
        "Book A, 21 December,,\n\n" + TRADES.replace("\n", "\n,,,\n\n"),
        TRADES.replace("\n", ",,\r"),
    ],
    ids=["bom", "utf-16", "decimal commas", "sep line", "header case", "title", "padding"],
)
def test_a_csv_as_spreadsheets_save_it(run, content):
    assert run("--format", "csv", content=content) == run("--format", "csv", content=TRADES)


@pytest.mark.parametrize(
    ("content", "saying"),
    [
        (TRADES.replace("borrowing", "borowing"), "did you mean borrowing_rate?"),
        (TRADES.replace("0.3,", "0,3,"), "row 3"),
        (TRADES.replace("one rate", "Zürich").encode("cp1252"), "row 3: the file is not utf-8"),
        (TRADES.replace("0.3,", '"0,3",').replace("1000", "1.000"), "row 3: quantity"),
        ("", "no header row"),
    ],
    ids=["column", "unquoted comma", "code page", "thousands", "empty"],
)
def test_an_unreadable_csv_gets_a_message(run, content, saying):
    status, _, err = run(content=content)
    assert status
    assert saying in err


def test_a_bad_row_fails_alone_and_flags_fill_gaps(run):
    content = "spot,probability,desk\n30,0.8,a\n30,80,b\n"
    status, out, err = run(*FLAGS.split(), "--ignore", "Desk", "--format", "csv", content=content)
    good, bad = csv.DictReader(io.StringIO(out))
    assert (status, float(good["price"]), bad["price"]) == (1, pytest.approx(0.7564461), "")
    assert err.startswith("qhedge: row 3: probability: must be a decimal")


def test_ids_stay_text_in_a_spreadsheet(run):
    ids = ["=1+1", "+x", "-x", "@x", "007", "1e5", "2027-03-04", "MAR-27", "TRUE", "plain 7"]
    content = json.dumps([ONE_RATE | {"id": label} for label in ids])
    out = run("--format", "csv", content=content, name="trades.json")[1]
    written = [row["id"] for row in csv.DictReader(io.StringIO(out))]
    assert written == [f"'{label}" for label in ids[:-1]] + ["plain 7"]
