"""The arguments of the `qhedge` command."""

import argparse
import os
import sys
from collections.abc import Iterable, Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .._readers.columns import BACKTEST_FLAGS, CHAIN_FLAGS, COLUMNS, TRIAL

_PAIR = {"nargs": 2, "metavar": ("LOW", "HIGH")}


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    # Workers run side by side, so threads within them only compete. This must precede NumPy.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    try:
        if options.command in ("serve", "worker", "openapi"):
            return _run_service(options)
        return _run_without_server(options)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130


def _run_service(options: argparse.Namespace) -> int:
    from .._settings import SettingsError
    from . import service

    try:
        if options.command == "serve":
            return service.serve(options.host, options.port)
        if options.command == "worker":
            return service.work(options.lane, check=options.check)
        return service.openapi()
    except SettingsError as error:
        return _refuse(error)


def _run_without_server(options: argparse.Namespace) -> int:
    """Each of these commands is the function of its name, in the module of its name."""
    from .._problems import REFUSALS

    command = getattr(import_module(f".{options.command}", __package__), options.command)
    try:
        return int(command(options))
    except REFUSALS as error:
        return _refuse(error)


def _refuse(error: Exception) -> int:
    print(f"qhedge: {error}", file=sys.stderr)
    return 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qhedge", description="Quantile hedging under funding frictions.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"qhedge {version('qhedge')}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, more: str = "") -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}. {more}"
        return commands.add_parser(name, help=summary, description=description, allow_abbrev=False)

    serve = command("serve", "run the HTTP service", "Settings are QHEDGE_* variables.")
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument("--port", type=_port, default=8000, help="default: %(default)s")

    worker = command("worker", "run Celery workers", "They need QHEDGE_REDIS_URL.")
    worker.add_argument("--lane", choices=["quick", "long"], help="default: both")
    worker.add_argument(
        "--check", action="store_true", help="only exit, with 0 if this host's workers are alive"
    )

    price = command(
        "price",
        "price trades, with no server",
        "Give one trade as flags, or many in a file. With a file, flags fill in what a trade "
        "leaves out. The exit status is 1 if a trade fails, and 2 if the input cannot be read.",
    )
    price.add_argument("file", nargs="?", type=Path, help="JSON, CSV or .xlsx; - is standard input")
    price.add_argument("--format", choices=["table", "json", "csv"], default="table")
    price.add_argument(
        "--save-surface", type=Path, metavar="FILE", help="of one trade, for the command hedge"
    )
    _add_inputs(price, COLUMNS)

    hedge = command("hedge", "print the shares to hold, from a surface's file")
    hedge.add_argument("file", type=Path, help="from price --save-surface, or the service's npz")
    hedge.add_argument("--format", choices=["table", "json"], default="table")
    hedge.add_argument("--time", metavar="X", default="0", help="one of the surface's; default: 0")
    hedge.add_argument("--spot", metavar="X", required=True, help="the stock's price then")
    hedge.add_argument(
        "--wealth", metavar="X", required=True, help="cash and stock, without any reserve"
    )
    hedge.add_argument("--shares-held", metavar="X", default="0", help="default: 0")

    backtest = command(
        "backtest",
        "simulate one trade's hedge, or run it on closes or scenarios",
        "Its expected_shortfall is the mean over all paths, and not the CVaR.",
    )
    _add_backtest_flags(backtest)
    _add_inputs(backtest, BACKTEST_FLAGS)

    basket = command(
        "basket", "price a payoff on several assets", "Flags replace the file's values."
    )
    basket.add_argument("file", type=Path, help="a request as JSON; - is standard input")
    basket.add_argument("--format", choices=["table", "json"], default="table")
    basket.add_argument(
        "--correlation", type=Path, metavar="FILE", help="a matrix, labelled by the assets' names"
    )
    for name in ("probability", "budget", "accuracy"):
        basket.add_argument(f"--{name}", metavar="X", help=COLUMNS[name].help)

    calibrate = command(
        "calibrate",
        "fit local volatilities to an option chain",
        "The chain has the columns strike, and maturity or expiry_date; and type with bid and "
        "ask or with price, or else implied_volatility. Calls may stand beside puts.",
    )
    calibrate.add_argument("file", type=Path, help="JSON, CSV, .xlsx or .gz; - is standard input")
    calibrate.add_argument(
        "--as-market", action="store_true", help="print a file for --market, and not the errors"
    )
    calibrate.add_argument(
        "--implied-volatilities", action="store_true", help="add each quote's, beside its error"
    )
    _add_inputs(calibrate, CHAIN_FLAGS)

    command("openapi", "print the OpenAPI document")
    return parser


def _add_backtest_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", type=Path, help="the trade, as for price")
    add(
        "--format",
        choices=["table", "json", "csv"],
        default="table",
        help="csv is for --per-path or --ledger",
    )
    add("--history", type=Path, metavar="FILE", help="a table of closes, best with their dates")
    add("--spot-paths", type=Path, metavar="FILE", help="your own scenarios: CSV, .xlsx or .npy")
    add("--paths-in", choices=["rows", "columns"], help="if that file leaves it open")
    add("--paths-as", choices=["levels", "growth"], help="likewise: spots, or growth factors")
    add("--levels", nargs="+", metavar="X", help="of the VaR and the CTE, such as 0.7,0.98")
    add("--per-path", action="store_true", default=None, help="adds how each path ended")
    for name, summary in TRIAL.items():
        add(f"--{name.replace('_', '-')}", metavar="X", help=summary)


def _add_inputs(parser: argparse.ArgumentParser, columns: Iterable[str]) -> None:
    add = parser.add_argument_group("inputs (rates are decimals per year: 0.05 is 5%)").add_argument
    add("--market", type=Path, metavar="FILE", help="a market as JSON, or a table of curves")
    for name in columns:
        shape: dict[str, Any] = _PAIR if name == "share_range" else {"metavar": "X"}
        add(f"--{name.replace('_', '-')}", help=COLUMNS[name].help, **shape)
    add = parser.add_argument_group("how to read a table").add_argument
    add("--encoding", help="of a CSV file that is neither UTF-8 nor UTF-16")
    add("--sheet", help="of a workbook, by name or by number from 1")
    add("--ignore", action="append", default=[], metavar="COLUMN", help="a column to skip")
    add("--ignore-unknown", action="store_true", help="skip all unknown columns, and list them")
    add("--decimal-mark", choices=["point", "comma"], help="if the file's numbers leave it open")
    add("--date-order", choices=["dmy", "mdy"], help="if the file's dates leave it open")


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 65_536):
        raise argparse.ArgumentTypeError(f"must be a number from 0 to 65535, got {text!r}")
    return int(text)
