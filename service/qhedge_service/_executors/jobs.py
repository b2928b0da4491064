"""Work for a worker process: described in JSON, and answered in bytes."""

import hashlib
import json
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any, Literal, TypeAlias

import qhedge
from qhedge._host import SOLVER_VERSION, Progress, contract_from_dict, solve_in_format_2

Lane: TypeAlias = Literal["quick", "long"]
"""Each lane has workers of its own, so that long jobs cannot starve ordinary prices."""
LANES: tuple[Lane, ...] = ("quick", "long")
Kind: TypeAlias = Literal["surface", "backtest"]


@dataclass(frozen=True, slots=True)
class Job:
    """Equal work has an equal key: its kind, a colon, and a hash of `spec`."""

    key: str
    lane: Lane
    spec: str

    @classmethod
    def of(cls, kind: Kind, lane: Lane, contract: qhedge.Contract, **arguments: Any) -> "Job":
        """`arguments` are those of qhedge.solve or qhedge.backtest."""
        call = {"kind": kind, "contract": contract, **arguments}
        spec = json.dumps(call, default=asdict, sort_keys=True)
        digest = hashlib.sha256(f"{SOLVER_VERSION}:{spec}".encode()).hexdigest()[:32]
        return cls(f"{kind}:{digest}", lane, spec)


def run_job(spec: str, progress: Progress, *, for_first_release: bool = False) -> bytes:
    """A stored surface, or a backtest's response body."""
    arguments = json.loads(spec)
    kind, contract = arguments.pop("kind"), contract_from_dict(arguments.pop("contract"))
    if arguments["pcpt"]:
        arguments["pcpt"] = qhedge.Pcpt(**arguments["pcpt"])
    if kind == "surface":
        if for_first_release:
            return solve_in_format_2(contract, **arguments, progress=progress)
        return qhedge.solve(contract, **arguments, progress=progress).to_bytes()
    return _backtest_body(qhedge.backtest(contract, **arguments, progress=progress))


def _backtest_body(result: qhedge.Backtest) -> bytes:
    body = asdict(result)
    body["shortfall_quantiles"] = [
        {"level": level, "shortfall": value} for level, value in result.shortfall_quantiles.items()
    ]
    bins = zip(pairwise(body.pop("histogram_edges")), body.pop("histogram_shares"), strict=True)
    body["shortfall_histogram"] = [
        {"low": low, "high": high, "share": share} for (low, high), share in bins
    ]
    return json.dumps(body, allow_nan=False).encode()
