"""Drawn tables, in the ways that people write them. A reader gives their values, or refuses."""

import csv
import io
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

from hypothesis import assume, given
from hypothesis import strategies as st

from qhedge_service._problems import ProblemError
from qhedge_service._readers.files.column import Column
from qhedge_service._readers.files.records import read_records
from qhedge_service._readers.files.source import Source

COLUMNS = {
    "id": Column("text", "a label"),
    "strike": Column("amount", "money"),
    "volatility": Column("decimal", "a share"),
    "expiry_date": Column("date", "a day"),
}
DATE_FORMS = {
    "%Y-%m-%d": None,
    "%d-%b-%Y": None,
    "%B %d, %Y": None,
    "%d.%m.%Y": "dmy",
    "%d/%m/%Y": "dmy",
    "%m/%d/%Y": "mdy",
}
rows = st.fixed_dictionaries(
    {
        "id": st.from_regex(r'x[a-zé0-9 ,;"]{0,8}x', fullmatch=True),
        "strike": st.decimals(-(10**7), 10**7, places=3).map(Decimal.normalize),
        "volatility": st.decimals(0, 5, places=4).map(Decimal.normalize),
        "expiry_date": st.dates(date(2001, 1, 1), date(2090, 12, 31)),
    }
)
styles = st.builds(
    SimpleNamespace,
    decimal_mark=st.sampled_from(["point", "comma"]),
    groups_thousands=st.booleans(),
    writes_percentages=st.booleans(),
    date_form=st.sampled_from(list(DATE_FORMS)),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    order=st.permutations(list(COLUMNS)),
)
tables = st.lists(rows, min_size=1, max_size=4)


def written(table, style):
    def number(value):
        text = f"{value:,f}" if style.groups_thousands else f"{value:f}"
        return text.translate(str.maketrans(".,", ",.")) if style.decimal_mark == "comma" else text

    def share(value):
        return f"{number(value.scaleb(2))}%" if style.writes_percentages else number(value)

    file = io.StringIO()
    writer = csv.DictWriter(file, style.order, delimiter=style.separator)
    writer.writeheader()
    for row in table:
        day = row["expiry_date"].strftime(style.date_form)
        cells = {"strike": number(row["strike"]), "volatility": share(row["volatility"])}
        writer.writerow(row | cells | {"expiry_date": day})
    return file.getvalue().encode(style.encoding)


def read(content, decimal_mark=None, date_order=None):
    flags = {"encoding": None, "sheet": None, "ignore": [], "ignore_unknown": False}
    options = SimpleNamespace(decimal_mark=decimal_mark, date_order=date_order, **flags)
    with TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        path.write_bytes(content)
        return [record for _, record in read_records(Source.of_file(path), COLUMNS, options)]


def values(table):
    return [
        row
        | {name: float(row[name]) for name in ("strike", "volatility")}
        | {"expiry_date": row["expiry_date"].isoformat()}
        for row in table
    ]


@given(tables, styles)
def test_with_its_flags_a_table_is_read_exactly(table, style):
    found = read(written(table, style), style.decimal_mark, DATE_FORMS[style.date_form])
    assert found == values(table)


@given(tables, styles)
def test_without_them_it_is_read_exactly_or_refused_as_ambiguous(table, style):
    # Where commas part the cells, 1.000 is taken for 1 unless another cell disagrees.
    assume(not (style.separator == "," and style.decimal_mark == "comma"))
    try:
        found = read(written(table, style))
    except ProblemError as error:
        found = error.detail
    assert found == values(table) or "is ambiguous" in found


@given(st.binary(max_size=60) | st.text('id,strike;\n"1.0 %\0', max_size=40).map(str.encode))
def test_any_bytes_give_records_or_a_refusal(tail):
    try:
        records = read(b"id,strike\n" + tail)
    except ProblemError as error:
        records = [{"id": error.detail}]
    assert all(record.keys() <= {"id", "strike"} for record in records)
