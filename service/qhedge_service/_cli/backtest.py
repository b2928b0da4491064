"""`qhedge backtest`: one trade's hedge, on simulated paths or on closes from a file."""

import argparse
import json
from typing import Any

from .._problems import REFUSALS, ProblemError
from .._schemas.backtest import BacktestRequest
from .._schemas.parsing import validate
from .columns import BACKTEST_FLAGS, TRIAL
from .files.messages import unreadable, warning, warnings_of, with_places
from .flags import Flags, is_same, warn_of_unused
from .market_data.closes import read_history
from .report import print_figures, run_with_bar
from .trades import read_trades

_CLOSES = r"history\.(?:closes|dates)"


def backtest(options: argparse.Namespace) -> int:
    trades = read_trades(options) if options.file else [("", {})]
    if len(trades) != 1:
        raise unreadable(f"a backtest takes one trade, and the file has {len(trades)}")
    flags = Flags(options, BACKTEST_FLAGS)
    request: dict[str, Any] = {"risk": True} | flags.filled(trades[0][1])
    flags.warn_of_unused()
    request.pop("id", None)
    places: list[str] = []  # of each close in a table
    if options.history:
        places, request["history"] = read_history(options)
    _fill_in_trial(request, options)
    try:
        result = run_with_bar(validate(BacktestRequest, request).call())
    except REFUSALS as error:
        raise unreadable(with_places(ProblemError.of(error).detail, _CLOSES, places)) from None

    for doubt in warnings_of(result):
        warning(with_places(doubt, _CLOSES, places))
    if options.format == "json":
        print(json.dumps(result, indent=2))
        return 0
    risk = result.pop("risk", {})
    sides = {side: risk.pop(side) for side in ("hedge", "delta_hedge") if side in risk}
    others = {k: v for k, v in (result | risk).items() if isinstance(v, float | int)}
    print_figures(sides | {"hedge": sides.get("hedge", {}) | others})
    return 0


def _fill_in_trial(request: dict[str, Any], options: argparse.Namespace) -> None:
    """From the flags that only a backtest has."""
    for name in TRIAL:
        if (flag := getattr(options, name)) is None:
            continue
        holder = request.setdefault("actual", {}) if name.startswith("actual_") else request
        if not is_same(holder.setdefault(name.removeprefix("actual_"), flag), flag):
            warn_of_unused(name, "the trade's file has its own")
        elif name in ("paths", "seed") and "history" in request:
            warn_of_unused(name, "the history sets the paths")
