"""The trades of a file: requests in JSON, or the rows of a table."""

import argparse
from copy import copy
from typing import Any

from .._schemas.batch import with_defaults
from .columns import COLUMNS
from .files.messages import unreadable
from .files.records import read_records
from .files.source import Source, is_by_column
from .filling import fill_in, with_expiry_dates


def read_trades(options: argparse.Namespace) -> list[tuple[str, dict[str, Any]]]:
    """Each trade as a request, and where it stands in the file."""
    source = Source.of_file(options.file)
    if source.is_json and (requests := _requests(source.document)) is not None:
        return [
            (f"item {number}", {key: value for key, value in item.items() if value is not None})
            for number, item in enumerate(requests, start=1)
        ]
    records = with_expiry_dates(read_records(source, COLUMNS, options))
    return [(place, fill_in({}, cells)) for place, cells in records]


def _requests(document: Any) -> list[dict[str, Any]] | None:
    """One request, a list of them, or a batch. None for flat records, which are a table."""
    if isinstance(document, dict):
        if "defaults" not in document and is_by_column(document):
            return None
        is_batch = document.keys() - {"defaults"} == {"items"}
        if is_batch and document.get("defaults") is not None:
            return _with_defaults(document["items"], document["defaults"])
        document = document["items"] if is_batch else [document]
    _check_requests(document)
    values = (value for item in document for value in item.values())
    is_flat = any(document) and not any(isinstance(value, dict | list) for value in values)
    return None if is_flat else document


def _with_defaults(items: Any, defaults: Any) -> list[dict[str, Any]]:
    """Flags later fill the gaps in a request's payoff and market, so each gets its own of those.

    The copies are shallow: `SharedMarkets` knows a table by its identity.
    """
    _check_requests(items)
    if not isinstance(defaults, dict):
        raise unreadable("defaults must be a JSON object")
    return [
        with_defaults(item, {name: copy(value) for name, value in defaults.items()})
        for item in items
    ]


def _check_requests(document: Any) -> None:
    if not isinstance(document, list) or not all(isinstance(item, dict) for item in document):
        raise unreadable("the file must hold a request, or a list of requests")
