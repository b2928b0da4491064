"""`qhedge calibrate`: from an option chain to a market file."""

import argparse
import json
import math
import re
from typing import Any

from .._problems import REFUSALS, ProblemError
from .._schemas.calibration import CalibrateRequest
from .._schemas.parsing import validate
from .columns import CHAIN, CHAIN_FLAGS, fill_in
from .files.messages import note, unreadable
from .files.source import Source
from .report import run_with_bar
from .trades import dated_records, with_market

_QUOTE = "maturity", "expiry_date", "strike", "implied_volatility"


def calibrate(options: argparse.Namespace) -> int:
    source = Source(options.file)
    places: list[str] = []  # of each quote in a table
    if source.is_json and isinstance(source.document, dict) and "quotes" in source.document:
        request = source.document
    else:
        places, request = _from_table(source, options)
    flags = {name: getattr(options, name) for name in CHAIN_FLAGS}
    request = fill_in(with_market(request, options), flags)
    del request["payoff"]
    try:
        checked = validate(CalibrateRequest, request)
        fit = run_with_bar(checked.call())
    except REFUSALS as error:
        raise unreadable(_with_places(ProblemError.of(error).detail, places)) from None

    _note_errors(fit["errors"], places)
    market = checked.market.model_dump(exclude_unset=True)
    market["local_volatility"] = fit["local_volatility"]
    print(json.dumps(market if options.as_market else fit))
    return 0


def _with_places(message: str, places: list[str]) -> str:
    """With each quote's place in the table, where the message has its index in the request."""
    if not places:
        return message
    return re.sub(r"quotes\[(\d+)\]\.?", lambda index: f"{places[int(index[1])]}: ", message)


def _note_errors(errors: list[float], places: list[str]) -> None:
    points = [100 * error for error in errors]
    root_mean_square = math.hypot(*points) / math.sqrt(len(points))
    worst = max(range(len(points)), key=lambda index: abs(points[index]))
    place = places[worst] if places else f"quotes[{worst}]"
    note(
        f"{len(points)} quotes are missed by {root_mean_square:.2f} volatility points in root mean "
        f"square, and most at {place}, by {points[worst]:+.2f}"
    )


def _from_table(source: Source, options: argparse.Namespace) -> tuple[list[str], dict[str, Any]]:
    """Where each quote stands, and the request. Its other columns hold one value throughout."""
    records = dated_records(source, CHAIN, options)
    shared: dict[str, Any] = {}
    for place, cells in records:
        for name in cells.keys() & CHAIN_FLAGS:
            if shared.setdefault(name, cells[name]) != cells[name]:
                raise unreadable(f"{place}: {name} is {cells[name]}, and above it {shared[name]}")
    quotes = [{name: cells[name] for name in _QUOTE if name in cells} for _, cells in records]
    return [place for place, _ in records], fill_in({"quotes": quotes}, shared)
