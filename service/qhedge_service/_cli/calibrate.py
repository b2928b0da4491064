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
    source, places = Source(options.file), list[str]()
    if source.is_json and isinstance(source.document, dict) and "quotes" in source.document:
        request = source.document
    else:
        places, request = _from_table(source, options)
    request = fill_in(with_market(request, options), {n: getattr(options, n) for n in CHAIN_FLAGS})
    del request["payoff"]
    try:
        checked = validate(CalibrateRequest, request)
        fit = run_with_bar(checked.call())
    except REFUSALS as error:
        detail = ProblemError.of(error).detail
        located = (
            re.sub(r"quotes\[(\d+)\]\.?", lambda at: f"{places[int(at[1])]}: ", detail)
            if places
            else detail
        )
        raise unreadable(located) from None
    errors = [100 * error for error in fit["errors"]]
    worst = max(range(len(errors)), key=lambda index: abs(errors[index]))
    note(
        f"{len(errors)} quotes are missed by {math.hypot(*errors) / math.sqrt(len(errors)):.2f} "
        f"volatility points in root mean square, and most at "
        f"{places[worst] if places else f'quotes[{worst}]'}, by {errors[worst]:+.2f}"
    )
    market = checked.market.model_dump(exclude_unset=True)
    print(
        json.dumps(
            market | {"local_volatility": fit["local_volatility"]} if options.as_market else fit
        )
    )
    return 0


def _from_table(source: Source, options: argparse.Namespace) -> tuple[list[str], dict[str, Any]]:
    """Where each quote stands, and the request. Its other columns hold one value throughout."""
    records, shared = dated_records(source, CHAIN, options), dict[str, Any]()
    for place, cells in records:
        for name in cells.keys() & CHAIN_FLAGS:
            if shared.setdefault(name, cells[name]) != cells[name]:
                raise unreadable(f"{place}: {name} is {cells[name]}, and above it {shared[name]}")
    quotes = [{name: cells[name] for name in _QUOTE if name in cells} for _, cells in records]
    return [place for place, _ in records], fill_in({"quotes": quotes}, shared)
