"""What a surface is called.

A surface is solved for the unit contract of its shape, so that it serves every strike and quantity.
Its id is the hash of that solve followed by the two scales. Any replica can thus answer for an id
with nothing but the shared cache.
"""

import math
import re
import struct
from typing import NamedTuple

from .._problems import ProblemError
from .._work.calls import Call

_SCALES = struct.Struct(">dd")
_FURTHEST_SCALE = 1e101  # beyond any strike, with room for rounding
_ID = re.compile(r"[0-9a-f]{64}")


class SurfaceId(NamedTuple):
    text: str
    key: str
    scales: tuple[float, float]

    @classmethod
    def of(cls, call: Call) -> "SurfaceId":
        text = call.key.removeprefix("surface:") + _SCALES.pack(*call.scales).hex()
        return cls(text, call.key, call.scales)

    @classmethod
    def parse(cls, text: str) -> "SurfaceId":
        if not _ID.fullmatch(text):
            raise surface_not_found()
        spot_scale, value_scale = _SCALES.unpack(bytes.fromhex(text[32:]))
        if not (1 / _FURTHEST_SCALE < spot_scale < _FURTHEST_SCALE and 0 < value_scale < math.inf):
            raise surface_not_found()
        return cls(text, f"surface:{text[:32]}", (spot_scale, value_scale))


def surface_not_found() -> ProblemError:
    return ProblemError(
        "surface_not_found",
        "no surface has this id, or it has expired; send its request again (POST /v1/surfaces or "
        "POST /v1/price), and it is solved anew",
    )
