"""A whole surface as a file."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
import orjson
from starlette.responses import Response

from qhedge import Surface
from qhedge._api.internal import collecting_warnings

from .._schemas.responses import columns_body
from .long_replies import NUMBERS_AT_ONCE, json_tables, reply_in_pieces

_PROBABILITIES = np.array([*np.arange(100) / 100, 0.995, 0.999, 0.9999, 1.0])
_MAX_POINTS = 500_000
_USUAL_VOLATILITY = 0.15  # for spacing the spots, where the market has no single one
_PIECE = 2**20  # bytes


def export(surface: Surface, kind: Literal["json", "csv", "npz"]) -> Response:
    download = {"Content-Disposition": f'attachment; filename="surface.{kind}"'}
    if kind == "npz":
        data = surface.to_bytes()
        pieces = (data[start : start + _PIECE] for start in range(0, len(data), _PIECE))
        return reply_in_pieces(pieces, "application/octet-stream", download)
    spots = _spots(surface)
    with collecting_warnings():  # every point is exported with its own error estimate
        quotes = [surface.price(spots[:, None], _PROBABILITIES, time=t) for t in surface.times]
    slices = list(map(columns_body, quotes))
    names = "prices", "shares", "cash", "error_estimates"
    tables = {name: np.stack([columns[name] for columns in slices]) for name in names}
    if kind == "json":
        axes = {"times": surface.times, "spots": spots, "probabilities": _PROBABILITIES}
        return reply_in_pieces(json_tables({**axes, **tables}))
    mesh = np.meshgrid(surface.times, spots, _PROBABILITIES, indexing="ij")
    rows = np.stack([*mesh, *tables.values()], axis=-1).reshape(-1, 7)
    return reply_in_pieces(_csv(rows), "text/csv", download)


def _csv(rows: np.ndarray) -> Iterator[bytes]:
    yield b"time,spot,probability,price,shares,cash,error_estimate\n"
    count = NUMBERS_AT_ONCE // rows.shape[1]
    for start in range(0, len(rows), count):
        # orjson writes the shortest exact digits, thirty times faster than the csv module.
        block = orjson.dumps(rows[start : start + count], option=orjson.OPT_SERIALIZE_NUMPY)
        yield block[2:-2].replace(b"],[", b"\n") + b"\n"


def _spots(surface: Surface) -> np.ndarray:
    """Eight to a standard deviation, or as many as the limit on points allows."""
    (low, high) = surface.spot_range
    contract = surface.contract
    volatility = contract.market.volatility or _USUAL_VOLATILITY
    deviation = volatility * math.sqrt(contract.maturity) or math.inf
    wanted = max(49, round(8 * math.log(high / low) / deviation) + 1) if high > low else 1
    allowed = _MAX_POINTS // (len(surface.times) * len(_PROBABILITIES))
    return np.clip(np.geomspace(low, high, min(wanted, allowed)), low, high)
