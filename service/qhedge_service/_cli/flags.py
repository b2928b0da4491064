"""Flags fill in what a file leaves out. One that finds no gap is reported, never just dropped."""

import argparse
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from .._readers.columns import COLUMNS
from .._readers.files.messages import warning
from .._readers.filling import fill_in, structured, under_market
from .._readers.market_data.market import read_market


class Flags:
    """Those of these names that were given, and the file of --market."""

    def __init__(self, options: argparse.Namespace, names: Iterable[str]) -> None:
        given = {name: getattr(options, name) for name in names}
        self._values = {
            name: structured(name, value) for name, value in given.items() if value is not None
        }
        self._market = read_market(options)
        self._unused = set(self._values)

    def filled(self, request: dict[str, Any]) -> dict[str, Any]:
        """The request, with its gaps filled from the market's file and then from the flags."""
        if self._market is not None:
            request = request | {"market": under_market(request.get("market", {}), self._market)}
        filled = fill_in(request, self._values)
        self._unused -= {name for name in self._unused if self._holds(filled, name)}
        return filled

    def warn_of_unused(self) -> None:
        """Once every request has been filled."""
        for name in sorted(self._unused):
            warn_of_unused(name, "the files already have a number, a curve or a table in its place")

    def _holds(self, request: Mapping[str, Any], name: str) -> bool:
        parent = COLUMNS[name].parent
        holder = request.get(parent) if parent else request
        return isinstance(holder, dict) and is_same(holder.get(name), self._values[name])


def is_same(value: Any, flag: Any) -> bool:
    """Whether a request's value is what this flag says, as 0.03 is "0.030"."""
    with suppress(TypeError, ValueError):
        return float(value) == float(flag) or value == flag
    return str(value).lower() == str(flag).lower()


def warn_of_unused(name: str, reason: str) -> None:
    warning(f"--{name.replace('_', '-')} was not used: {reason}")
