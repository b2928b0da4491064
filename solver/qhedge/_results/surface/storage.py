"""The stored form of a surface: a NumPy .npz archive, whose checksums expose any damage.

It has three members. `header` is UTF-8 JSON as bytes. `doubles` and `singles` are the tiles'
arrays, flattened and laid end to end in the header's order. Format version 1 lacks the kinks.
Version 2 lacks `driver`, the hedges' errors, the deltas' limits, markets that vary, caps, and all
of a table but its tiles. It has tiles for the closed form too.

Version 4 adds the policy of a hedge on real dates, with the quote that it was solved for. Such a
surface has no tiles, and is compressed; `policy_storage` has its further members.

Version 5 adds the contract's `cohort`, and nothing else: the tiles are still one life's. An older
release would overlook the cohort and quote one life, so it must refuse the file.

Every later release must still read what an earlier one wrote: raise FORMAT_VERSION for any change
of meaning, and keep a decoder for each older version.
"""

import io
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.npyio import NpzFile
from numpy.typing import NDArray

from ..._core.errors import InvalidInputError
from ..._core.json_text import from_json, to_json
from ..._core.types import Accuracy, Array
from ..._instruments.contract import Contract, contract_from_dict, contract_to_dict
from ..quote import Quote
from .free_probability import NormalSteps
from .policy import StoredPolicy
from .policy_storage import read_policy, written_policy
from .slices import Table
from .tile import Tile

FORMAT_VERSION = 5
# Each surface is written in the earliest format that holds it, so that older releases read it.
COHORT_FORMAT = 5
POLICY_FORMAT = 4
TILES_FORMAT = 3
_MAX_HEADER = 2**23  # bytes: twice what the most tiles and the largest market need
_NPY_PREAMBLE = 4096  # bytes before a member's numbers, at most
# We write tiles uncompressed. If somebody has compressed them, they may inflate this many times,
# or to this many bytes.
_MAX_INFLATION = 10
_ALWAYS_SMALL = 2**24
_DTYPES: dict[str, np.dtype[Any]] = {
    "doubles": np.dtype(np.float64),
    "singles": np.dtype(np.float32),
}


class _StoredArray(NamedTuple):
    attribute: str  # of a Tile
    member: str  # of the archive
    since: int  # the first format version that has it


_ARRAYS = {
    "log_full": _StoredArray("log_full", "doubles", since=1),
    "full_errors": _StoredArray("full_errors", "doubles", since=1),
    "log_odds": _StoredArray("log_odds", "singles", since=1),
    "holdings": _StoredArray("holdings", "singles", since=1),
    "errors": _StoredArray("errors", "singles", since=1),
    "corners": _StoredArray("kinks", "doubles", since=2),
    "holding_errors": _StoredArray("holding_errors", "singles", since=3),
    "limit_deltas": _StoredArray("limit_deltas", "doubles", since=3),
    "free_odds": _StoredArray("free_odds", "doubles", since=3),
    "base": _StoredArray("guarantee", "doubles", since=3),
}
"""A tile's arrays by their names in the header, in the order in which they are stored."""

TableFromTiles: TypeAlias = Callable[[Contract, float, tuple[Tile, ...]], Table]
"""Makes the table at a time from its tiles, for the formats that store no more."""


class NewerFormatError(InvalidInputError):
    """The surface is not damaged, but a later release wrote it."""


@dataclass(frozen=True, slots=True, kw_only=True)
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
    policy: StoredPolicy | None = None
    quote: Quote[float] | None = None


def encode(contents: Contents, version: int = FORMAT_VERSION) -> bytes:
    """Version 2 can still be written, for replicas of release 0.1 during an upgrade."""
    if contents.contract.cohort:
        version = COHORT_FORMAT
    else:
        version = POLICY_FORMAT if contents.policy else min(version, TILES_FORMAT)
    written = {name: stored for name, stored in _ARRAYS.items() if stored.since <= version}
    tiles_by_time = [table.tiles if table else () for table in contents.tables]
    header = {
        "format_version": version,
        "contract": contract_to_dict(contents.contract),
        "method": contents.method,
        "accuracy": contents.accuracy,
        "spot_range": contents.spot_range,
        "times": contents.times,
        "tiles": [[_described(tile, written) for tile in tiles] for tiles in tiles_by_time],
        "tables": [table and (table.free, table.is_bounded) for table in contents.tables],
        "diagnostics": contents.diagnostics,
        "driver": contents.driver,
    }

    parts = {member: [np.empty(0, dtype)] for member, dtype in _DTYPES.items()}
    for tiles in tiles_by_time:
        for tile in tiles:
            for stored in written.values():
                parts[stored.member].append(getattr(tile, stored.attribute).ravel())
    of_policy: dict[str, Any] = {}
    if contents.policy:
        header["policy"], of_policy = written_policy(contents.policy)
        header["quote"] = contents.quote and contents.quote.to_dict()
    file = io.BytesIO()
    save = np.savez_compressed if contents.policy else np.savez
    save(
        file,
        header=np.frombuffer(to_json(header, default=float).encode(), np.uint8),
        doubles=np.concatenate(parts["doubles"]),
        singles=np.concatenate(parts["singles"]),
        **of_policy,
    )
    return file.getvalue()


def decode(data: bytes, table_from_tiles: TableFromTiles) -> Contents:
    """Raises InvalidInputError for any damage, and NewerFormatError for a later release's file."""
    try:
        if not data.startswith(b"PK"):
            raise ValueError("it is not an .npz archive")
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            header = from_json(_read_member(archive, "header", _MAX_HEADER).tobytes())
            version = header["format_version"]
            if version < 1:
                raise ValueError(f"it has format version {version}")
            if version <= FORMAT_VERSION:
                members = _read_numbers(archive, header, file_size=len(data))
                return _with_policy(_contents(header, members, table_from_tiles), header, archive)
    except Exception as error:  # zipfile, zlib, NumPy and json each fail in ways of their own
        raise InvalidInputError(None, f"not a qhedge surface, or a damaged one: {error}") from error
    raise NewerFormatError(
        None,
        f"the surface has format version {version}, and this release reads up to "
        f"{FORMAT_VERSION}: upgrade qhedge",
    )


def _with_policy(contents: Contents, header: dict[str, Any], archive: NpzFile) -> Contents:
    if not header.get("policy"):
        return contents
    policy = read_policy(header["policy"], len(contents.times), partial(_read_member, archive))
    return replace(contents, policy=policy, quote=header["quote"] and Quote(**header["quote"]))


def _described(tile: Tile, written: dict[str, _StoredArray]) -> dict[str, Any]:
    """A tile's entry in the header."""
    return {
        "start": tile.start,
        "spacing": tile.spacing,
        "blurred_below": tile.no_delta_below,
        "shapes": {name: getattr(tile, stored.attribute).shape for name, stored in written.items()},
    }


def _read_numbers(archive: NpzFile, header: dict[str, Any], file_size: int) -> dict[str, Array]:
    """The two members of numbers. Neither may be larger than the header's tiles account for."""
    sizes = dict.fromkeys(_DTYPES, 0)
    for tiles in header["tiles"]:
        for tile in tiles:
            for name, shape in tile["shapes"].items():
                member = _ARRAYS[name].member
                sizes[member] += _DTYPES[member].itemsize * abs(math.prod(map(int, shape)))
    if sum(sizes.values()) > max(_MAX_INFLATION * file_size, _ALWAYS_SMALL):
        raise ValueError("it describes far more numbers than a file of its size holds")

    members = {name: _read_member(archive, name, size) for name, size in sizes.items()}
    if not all(np.isfinite(member).all() for member in members.values()):
        raise ValueError("it holds numbers that are not finite")
    return members


def _read_member(archive: NpzFile, name: str, most_bytes: int) -> NDArray[Any]:
    """zipfile inflates no more than the size that the archive states, so that is checked first."""
    assert archive.zip
    if archive.zip.getinfo(f"{name}.npy").file_size > most_bytes + _NPY_PREAMBLE:
        raise ValueError(f"its member {name} holds surplus data")
    return archive[f"{name}.npy"]


def _contents(
    header: dict[str, Any], unread: dict[str, Array], table_from_tiles: TableFromTiles
) -> Contents:
    version = header["format_version"]
    contract = contract_from_dict(header["contract"])
    tables: list[Table | None] = []
    for index, time in enumerate(header["times"]):
        tiles = tuple(_next_tile(entry, unread, version) for entry in header["tiles"][index])
        if not tiles:
            tables.append(None)
        elif version < 3:
            tables.append(table_from_tiles(contract, time, tiles))
        else:
            (top, width, steps), is_bounded = header["tables"][index]
            free = NormalSteps(top=top, width=width, steps=steps)
            tables.append(Table(tiles=tiles, free=free, is_bounded=is_bounded))

    low, high = header["spot_range"]
    return Contents(
        contract=contract,
        method=header["method"],
        accuracy=header["accuracy"],
        spot_range=(low, high),
        times=tuple(header["times"]),
        tables=tuple(tables),
        diagnostics=header["diagnostics"],
        driver=header.get("driver"),
    )


def _next_tile(entry: dict[str, Any], unread: dict[str, Array], version: int) -> Tile:
    """The tile that the header describes next. Its numbers are taken off the front of `unread`."""
    shapes = entry["shapes"]
    if version == 1:
        shapes["corners"] = 0, *shapes["log_full"]
    arrays: dict[str, Any] = {}
    for name, stored in _ARRAYS.items():
        shape = shapes.get(name, [0])
        size = math.prod(shape)
        arrays[stored.attribute] = unread[stored.member][:size].reshape(shape)
        unread[stored.member] = unread[stored.member][size:]
    return Tile(
        start=float(entry["start"]),
        spacing=float(entry["spacing"]),
        no_delta_below=entry.get("blurred_below"),
        **arrays,
    )
