"""The trades of a file: requests in JSON, or the rows of a table."""

import argparse
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from .._problems import ProblemError
from .columns import COLUMNS, fill_in, under_market
from .files.column import Column
from .files.dates import DateText
from .files.messages import unreadable
from .files.records import read_records
from .files.source import Source, is_by_column


def read_trades(options: argparse.Namespace) -> list[tuple[str, dict[str, Any]]]:
    """Each trade as a request, and where it stands in the file."""
    source = Source(options.file)
    if source.is_json and (requests := _requests(source.document)) is not None:
        return [
            (f"item {number}", {key: value for key, value in item.items() if value is not None})
            for number, item in enumerate(requests, start=1)
        ]
    return [(place, fill_in({}, cells)) for place, cells in dated_records(source, COLUMNS, options)]


def dated_records(
    source: Source, columns: Mapping[str, Column], options: argparse.Namespace
) -> list[tuple[str, dict[str, Any]]]:
    """A maturity that is written as a date is the expiry date."""
    records = read_records(source, columns, options)
    for _, cells in records:
        if isinstance(cells.get("maturity"), DateText) and "expiry_date" not in cells:
            cells["expiry_date"] = str(cells.pop("maturity"))
    return records


def with_market(request: dict[str, Any], options: argparse.Namespace) -> dict[str, Any]:
    if not options.market:
        return request
    return request | {"market": under_market(request.get("market", {}), _market(options.market))}


@cache
def _market(path: Path) -> dict[str, Any]:
    try:
        document = Source(path).document
    except ProblemError as error:
        raise unreadable(f"--market: {error}") from None
    if isinstance(document, dict) and document.keys() == {"market"}:
        document = document["market"]
    if not isinstance(document, dict):
        raise unreadable(f"{path}: it must hold a market, as one JSON object")
    return document


def _requests(document: Any) -> list[dict[str, Any]] | None:
    """One request, a list of them, or a batch. None for flat records, which are a table."""
    if isinstance(document, dict):
        if is_by_column(document):
            return None
        document = document["items"] if document.keys() == {"items"} else [document]
    if not isinstance(document, list) or not all(isinstance(item, dict) for item in document):
        raise unreadable("the file must hold a request, or a list of requests")
    values = (value for item in document for value in item.values())
    is_flat = any(document) and not any(isinstance(value, dict | list) for value in values)
    return None if is_flat else document
