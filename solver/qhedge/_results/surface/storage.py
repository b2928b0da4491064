"""The stored form of a surface: a NumPy .npz archive, whose checksums expose any damage.

It has three members. `header` is UTF-8 JSON as bytes. `doubles` and `singles` are the tiles'
arrays, flattened and laid end to end in the header's order. Format version 1 lacks the elbows.
Version 2 lacks `driver`, the hedges' errors, the deltas' limits, shaped markets, caps, and all of a
table but its tiles. It has tiles for the closed form too.

Every later release must still read what an earlier one wrote: raise FORMAT_VERSION for any change
of meaning, and keep a decoder for each older version.
"""

import io
import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.npyio import NpzFile
from numpy.typing import NDArray

from ..._core.errors import InvalidInputError
from ..._core.types import Accuracy
from ..._instruments.contract import Contract, contract_from_dict, contract_to_dict
from .free import Steps
from .slices import Table
from .tile import Tile

FORMAT_VERSION = 3
_MAX_HEADER = 2**23  # bytes: twice what the most tiles and the largest market need
_NPY_PREAMBLE = 4096  # bytes before a member's numbers, at most
# We write archives uncompressed. One that somebody has compressed may inflate this far.
_MAX_INFLATION, _ALWAYS_SMALL = 10, 2**24
_WIDTHS = {"doubles": 8, "singles": 4}
_ARRAYS = {
    "log_full": "doubles",
    "full_errors": "doubles",
    "log_odds": "singles",
    "holdings": "singles",
    "errors": "singles",
    "corners": "doubles",
    "holding_errors": "singles",
    "limit_deltas": "doubles",
    "free_odds": "doubles",
    "base": "doubles",
}


_RENAMED = {"corners": "elbows"}  # from the stored names
Completion: TypeAlias = Callable[[Contract, float, tuple[Tile, ...]], Table]
"""Makes the table at a time from its tiles, for the formats that store no more."""


class NewerFormatError(InvalidInputError):
    """The surface is not damaged, but a later release wrote it."""


@dataclass(frozen=True, slots=True)
class Contents:
    """All that a surface holds. `tables` has an entry for each time, None if none is needed."""

    contract: Contract
    method: str
    accuracy: Accuracy
    spot_range: tuple[float, float]
    times: tuple[float, ...]
    tables: tuple[Table | None, ...]
    diagnostics: dict[str, float]
    driver: str | None = None


def encode(contents: Contents, version: int = FORMAT_VERSION) -> bytes:
    """Version 2 can still be written, for replicas of release 0.1 during an upgrade."""
    arrays = dict(list(_ARRAYS.items())[: 6 if version == 2 else None])
    members: dict[str, list[NDArray[Any]]] = {
        "doubles": [np.empty(0, np.float64)],
        "singles": [np.empty(0, np.float32)],
    }

    def describe(tile: Tile) -> dict[str, Any]:
        for name, member in arrays.items():
            members[member].append(getattr(tile, _RENAMED.get(name, name)).ravel())
        shapes = {name: getattr(tile, _RENAMED.get(name, name)).shape for name in arrays}
        place = {"start": tile.start, "spacing": tile.spacing, "blurred_below": tile.blurred_below}
        return {**place, "shapes": shapes}

    header = {
        "format_version": version,
        "contract": contract_to_dict(contents.contract),
        "method": contents.method,
        "accuracy": contents.accuracy,
        "spot_range": contents.spot_range,
        "times": contents.times,
        "tiles": [list(map(describe, table.tiles)) if table else [] for table in contents.tables],
        "tables": [table and table[1:] for table in contents.tables],
        "diagnostics": contents.diagnostics,
        "driver": contents.driver,
    }
    file = io.BytesIO()
    np.savez(
        file,
        header=np.frombuffer(_as_json(header), np.uint8),
        doubles=np.concatenate(members["doubles"]),
        singles=np.concatenate(members["singles"]),
    )
    return file.getvalue()


def decode(data: bytes, complete: Completion) -> Contents:
    try:
        if not data.startswith(b"PK"):
            raise ValueError("it is not an .npz archive")
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            header = _from_json(_read(archive, "header", _MAX_HEADER).tobytes())
            if (version := header["format_version"]) < 1:
                raise ValueError(f"it has format version {version}")
            if version <= FORMAT_VERSION:
                sizes = _described_sizes(header)
                if sum(sizes.values()) > max(_MAX_INFLATION * len(data), _ALWAYS_SMALL):
                    raise ValueError("it describes far more numbers than a file of its size holds")
                return _decode(
                    header, {name: _read(archive, name, sizes[name]) for name in sizes}, complete
                )
    except Exception as error:  # zipfile, zlib, NumPy and json each fail in ways of their own
        raise InvalidInputError(None, f"not a qhedge surface, or a damaged one: {error}") from error
    raise NewerFormatError(
        None,
        f"the surface has format version {version}, and this release reads up to "
        f"{FORMAT_VERSION}: upgrade qhedge",
    )


def _described_sizes(header: dict[str, Any]) -> dict[str, int]:
    """The bytes of each member that the header's tiles account for."""
    sizes = dict.fromkeys(_WIDTHS, 0)
    for tile in (tile for tiles in header["tiles"] for tile in tiles):
        for name, shape in tile["shapes"].items():
            sizes[_ARRAYS[name]] += _WIDTHS[_ARRAYS[name]] * abs(math.prod(map(int, shape)))
    return sizes


def _as_json(header: dict[str, Any]) -> bytes:
    """json.dumps writes the same, but holds the GIL throughout a large table."""
    return "".join(json.JSONEncoder(default=float).iterencode(header)).encode()


def _from_json(header: bytes) -> Any:
    """So would json.loads, unless it has a Python function to call."""
    return json.loads(header, parse_float=lambda text: float(text))


def _read(archive: NpzFile, name: str, most: int) -> NDArray[Any]:
    """zipfile inflates no more than the size that the archive states, so that is checked first."""
    assert archive.zip
    if archive.zip.getinfo(f"{name}.npy").file_size > most + _NPY_PREAMBLE:
        raise ValueError(f"its member {name} holds surplus data")
    return archive[f"{name}.npy"]


def _decode(
    header: dict[str, Any], members: dict[str, NDArray[Any]], complete: Completion
) -> Contents:
    if not all(np.isfinite(member).all() for member in members.values()):
        raise ValueError("it holds numbers that are not finite")

    def read_tile(description: dict[str, Any]) -> Tile:
        arrays, shapes = {}, description["shapes"]
        if header["format_version"] == 1:
            shapes["corners"] = 0, *shapes["log_full"]
        for name, member in _ARRAYS.items():
            shape, rest = shapes.get(name, [0]), members[member]
            size = math.prod(shape)
            arrays[_RENAMED.get(name, name)], members[member] = (
                rest[:size].reshape(shape),
                rest[size:],
            )
        start, spacing = float(description["start"]), float(description["spacing"])
        return Tile(start, spacing, **arrays, blurred_below=description.get("blurred_below"))

    def read_table(index: int, time: float) -> Table | None:
        if not (tiles := tuple(map(read_tile, header["tiles"][index]))):
            return None
        if header["format_version"] < 3:
            return complete(contract, time, tiles)
        free, is_bounded = header["tables"][index]
        return Table(tiles, Steps(*free), is_bounded)

    contract, (low, high) = contract_from_dict(header["contract"]), header["spot_range"]
    return Contents(
        contract=contract,
        method=header["method"],
        accuracy=header["accuracy"],
        spot_range=(low, high),
        times=tuple(header["times"]),
        tables=tuple(read_table(*entry) for entry in enumerate(header["times"])),
        diagnostics=header["diagnostics"],
        driver=header.get("driver"),
    )
