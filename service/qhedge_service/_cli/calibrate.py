"""`qhedge calibrate`: from an option chain to a market file."""

import argparse
import json
import math
import statistics
from typing import Any

from .._problems import REFUSALS, ProblemError
from .._readers.columns import CHAIN_FLAGS
from .._readers.files.messages import note, unreadable, warning, warnings_of, with_places
from .._readers.files.source import Source
from .._readers.market_data.chain import read_chain
from .._schemas.calibration import CalibrateRequest
from .._schemas.parsing import validate
from .flags import Flags
from .report import run_with_bar

_DROPPED_NAMED = 20  # on standard error; the answer has all


def calibrate(options: argparse.Namespace) -> int:
    source = Source.of_file(options.file)
    places: list[str] = []  # of each quote in a table
    if source.is_json and isinstance(source.document, dict) and "quotes" in source.document:
        request = source.document
    else:
        places, request = read_chain(source, options)
    flags = Flags(options, CHAIN_FLAGS)
    request = flags.filled(request)
    flags.warn_of_unused()
    del request["payoff"]
    if options.implied_volatilities:
        request["implied_volatilities"] = True
    try:
        checked = validate(CalibrateRequest, request)
        fit = checked.answer(run_with_bar(checked.call()))
    except REFUSALS as error:
        raise unreadable(with_places(ProblemError.of(error).detail, "quotes", places)) from None

    for doubt in warnings_of(fit):
        warning(with_places(doubt, "quotes", places))
    places = places or [f"quotes[{index}]" for index in range(len(fit["errors"]))]
    _note_dropped(fit["dropped"], places)
    _note_errors(fit, places)
    print(json.dumps(fit["market"] if options.as_market else fit))
    return 0


def _note_dropped(dropped: list[dict[str, Any]], places: list[str]) -> None:
    """Also gives each its `place`, since its index is not the file's row."""
    for one in dropped:
        one["place"] = places[one["index"]]
    for one in dropped[1:_DROPPED_NAMED]:  # the warning names the first
        note(f"dropped {one['place']}: {one['reason']}")
    if len(dropped) > _DROPPED_NAMED:
        note(f"dropped {len(dropped) - _DROPPED_NAMED} more; without --as-market all are listed")


def _note_errors(fit: dict[str, Any], places: list[str]) -> None:
    """Of the quotes that were fitted."""
    dropped = {one["index"] for one in fit["dropped"]}
    points = {at: 100 * error for at, error in enumerate(fit["errors"]) if at not in dropped}
    median = statistics.median(map(abs, points.values()))
    root_mean_square = math.hypot(*points.values()) / math.sqrt(len(points))
    worst = max(points, key=lambda index: abs(points[index]))
    note(
        f"{len(points)} quotes are missed by {root_mean_square:.2f} volatility points in root mean "
        f"square, by {median:.3f} in the median, and most at {places[worst]}, "
        f"by {points[worst]:+.2f}"
    )
    if "inside_spread" in fit:
        note(f"{fit['inside_spread']:.1%} of those with a spread are repriced inside it")
