"""The file of --market: a market as JSON, a calibration's answer, or a table of curves."""

import argparse
from typing import Any

from ..._problems import ProblemError
from ..files.messages import unreadable
from ..files.source import Source
from .curves import read_curves


def read_market(options: argparse.Namespace) -> dict[str, Any] | None:
    """None without that flag."""
    if not options.market:
        return None
    try:
        source = Source.of_file(options.market)
        if not source.is_json:
            # --sheet is for the command's own file, if it has one.
            sheet = None if options.file else options.sheet
            return read_curves(source, argparse.Namespace(**vars(options) | {"sheet": sheet}))
        document = source.document
    except ProblemError as error:
        raise unreadable(f"--market: {error}") from None
    if not isinstance(document, dict):
        raise unreadable(f"{options.market}: it must hold a market, as one JSON object")
    is_calibration = document.keys() >= {"market", "errors"}
    is_wrapped = is_calibration or document.keys() == {"market"}
    market = document["market"] if is_wrapped else document
    if not isinstance(market, dict):
        raise unreadable(f"{options.market}: its market must be a JSON object")
    return market
