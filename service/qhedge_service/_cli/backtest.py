"""`qhedge backtest`: one trade's hedge, on simulated paths or on those from a file."""

import argparse
import re
from typing import Any

import qhedge
from qhedge._api.internal import collecting_warnings

from .._problems import REFUSALS, ProblemError
from .._readers.columns import BACKTEST_FLAGS, TRIAL
from .._readers.files.messages import progress_bar, unreadable, warning, warnings_of, with_places
from .._readers.market_data.closes import read_history
from .._readers.market_data.spot_paths import read_spot_paths
from .._readers.trades import read_trades
from .._schemas.backtest import BacktestRequest
from .._schemas.parsing import validate
from .._work.backtests import backtest_body
from .._work.warnings import with_warnings
from .backtest_report import check_format, print_backtest
from .flags import Flags, is_same, warn_of_unused

_CLOSES = r"history\.(?:closes|dates)"


def backtest(options: argparse.Namespace) -> int:
    request = _request(options)
    places: list[str] = []  # of each close in a table
    if options.history:
        if "history" in request:
            warning("the history in the trade's file was not used: --history replaces it")
        places, request["history"] = read_history(options)
    _fill_in_trial(request, options)
    try:
        answer = _answer(request, options)
    except REFUSALS as error:
        raise unreadable(with_places(ProblemError.of(error).detail, _CLOSES, places)) from None

    for doubt in warnings_of(answer):
        warning(with_places(doubt, _CLOSES, places))
    print_backtest(answer, options.format)
    return 0


def _request(options: argparse.Namespace) -> dict[str, Any]:
    trades = read_trades(options) if options.file else [("", {})]
    if len(trades) != 1:
        raise unreadable(f"a backtest takes one trade, and the file has {len(trades)}")
    flags = Flags(options, BACKTEST_FLAGS)
    request: dict[str, Any] = {"risk": True} | flags.filled(trades[0][1])
    flags.warn_of_unused()
    request.pop("id", None)
    return request


def _fill_in_trial(request: dict[str, Any], options: argparse.Namespace) -> None:
    """From the flags that only a backtest has."""
    flags = {name: getattr(options, name) for name in (*TRIAL, "per_path")}
    if options.levels:
        flags["levels"] = re.findall(r"[^\s,;]+", " ".join(options.levels))
    has_own_paths = bool(options.spot_paths or request.keys() & {"history", "spot_paths"})
    not_drawn = ("paths",) if request.get("cohort") else ("paths", "seed")
    for name, flag in flags.items():
        if flag is None:
            continue
        holder = request.setdefault("actual", {}) if name.startswith("actual_") else request
        if not is_same(holder.setdefault(name.removeprefix("actual_"), flag), flag):
            warn_of_unused(name, "the trade's file has its own")
        elif name in not_drawn and has_own_paths:
            source = "the history sets" if "history" in request else "spot_paths set"
            warn_of_unused(name, f"{source} the paths")
    for name in ("paths_in", "paths_as"):
        if getattr(options, name) and not options.spot_paths:
            warn_of_unused(name, "it says how to read --spot-paths")


def _answer(request: dict[str, Any], options: argparse.Namespace) -> dict[str, Any]:
    """The route's answer, without its limits on sizes. So the spots pass by its schema."""
    spot_paths = request.pop("spot_paths", None)
    if options.spot_paths and spot_paths is not None:
        raise unreadable("--spot-paths: the trade's file has spot_paths of its own; give only one")
    checked = validate(BacktestRequest, request)
    check_format(checked, options.format)
    contract = checked.contract()
    arguments = checked.arguments() | checked.options()
    if options.spot_paths:
        is_stated = "rebalances" in checked.model_fields_set
        spot_paths = read_spot_paths(options, checked.rebalances if is_stated else None)
        arguments["rebalances"] = spot_paths.shape[1] - 1

    with progress_bar(1.0) as bar, collecting_warnings() as warnings:
        arguments["progress"] = lambda done: bar.update(done - bar.n)
        result = qhedge.backtest(contract, spot_paths=spot_paths, **arguments)
    return with_warnings(backtest_body(result), warnings)
