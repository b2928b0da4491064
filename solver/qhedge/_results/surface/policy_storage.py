"""A policy's part of a stored surface: an entry of the header, and two members of the archive."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .policy import MAX_CODES, BandPolicy, FullHedge, HeldPolicy, ShareRange, StoredPolicy

_SCALARS = "transaction_cost", "step", "zero", "stops_in_debt"
_MOST_CODES = 2 * MAX_CODES  # that limit is set against an estimate
_MOST_DOUBLES = 2**22  # several times what the most dates and nodes need


class WrittenPolicy(NamedTuple):
    entry: dict[str, Any]
    members: dict[str, NDArray[Any]]


def written_policy(policy: StoredPolicy) -> WrittenPolicy:
    """`full_hedge` has the spots, the values and the deltas; `codes` are the policy's own."""
    if isinstance(policy, HeldPolicy):
        return WrittenPolicy(entry={"held": policy.by_date.tolist()}, members={})
    full = policy.full_hedge
    entry = {
        **{name: getattr(policy, name) for name in _SCALARS},
        "share_range": policy.share_range,
        "discounts": policy.discounts.tolist(),
        "reaches": policy.reaches,
        "log_spacing": full.log_spacing,
        "nodes": full.spots.shape[1],
        "surpluses": policy.codes.shape[2],
    }
    tables = np.stack([full.spots, full.values, full.deltas])
    return WrittenPolicy(entry=entry, members={"full_hedge": tables, "codes": policy.codes})


def read_policy(
    entry: dict[str, Any], dates: int, member: Callable[[str, int], NDArray[Any]]
) -> StoredPolicy:
    """`member` reads one of a name, if it has at most so many bytes. Damage is a ValueError."""
    if "held" in entry:
        return HeldPolicy(_checked(np.array(entry["held"], float), (dates,), float))

    reaches = tuple(map(int, entry["reaches"]))
    count = entry["surpluses"]
    shape = 2 if entry["transaction_cost"] else 1, sum(2 * reach + 1 for reach in reaches), count
    tables_shape = 3, dates, entry["nodes"]
    is_possible = len(reaches) == dates and min(reaches) >= 0 and entry["step"] > 0
    is_possible &= (
        0 <= entry["zero"] < count and sorted(entry["share_range"]) == entry["share_range"]
    )
    if not is_possible or math.prod(shape) > _MOST_CODES or math.prod(tables_shape) > _MOST_DOUBLES:
        raise ValueError("its policy has impossible sizes")
    tables = member("full_hedge", 8 * math.prod(tables_shape))
    spots, values, deltas = _checked(tables, tables_shape, float)
    return BandPolicy(
        full_hedge=FullHedge(
            spots=spots, values=values, deltas=deltas, log_spacing=entry["log_spacing"]
        ),
        share_range=ShareRange._make(entry["share_range"]),
        discounts=_checked(np.array(entry["discounts"], float), (dates,), float),
        reaches=reaches,
        codes=_checked(member("codes", math.prod(shape)), shape, np.int8),
        **{name: entry[name] for name in _SCALARS},
    )


def _checked(array: NDArray[Any], shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    if array.shape != shape or array.dtype != dtype:
        raise ValueError("its policy's tables do not match its header")
    if dtype is float and not np.isfinite(array).all():
        raise ValueError("it holds numbers that are not finite")
    return array
