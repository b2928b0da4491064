"""What a surface is called.

A surface is solved for the unit contract of its shape, so that it serves every strike and quantity.
Its id is the hash of that solve, then the two scales, and then any cohort. Any replica can thus
answer for an id with nothing but the shared cache.
"""

import math
import re
import struct
from typing import NamedTuple

from qhedge import Cohort, QHedgeError

from .._problems import ProblemError
from .._work.calls import Call
from .._work.units import Reading

_SCALES = struct.Struct(">dd")
_LIVES = struct.Struct(">I")
_SCENARIO = struct.Struct(">dd")  # its survival and its weight
_FURTHEST_SCALE = 1e101  # beyond any strike, with room for rounding
_ID = re.compile(
    r"(?P<hash>[0-9a-f]{32})(?P<scales>[0-9a-f]{32})(?P<cohort>[0-9a-f]{8}([0-9a-f]{32})+)?"
)


class SurfaceId(NamedTuple):
    text: str
    key: str
    reading: Reading

    @classmethod
    def of(cls, call: Call) -> "SurfaceId":
        scales, cohort = call.reading
        packed = _SCALES.pack(*scales) + (_packed(cohort) if cohort else b"")
        return cls(call.key.removeprefix("surface:") + packed.hex(), call.key, call.reading)

    @classmethod
    def parse(cls, text: str) -> "SurfaceId":
        if not (parts := _ID.fullmatch(text)):
            raise surface_not_found()
        spot_scale, value_scale = _SCALES.unpack(bytes.fromhex(parts["scales"]))
        if not (1 / _FURTHEST_SCALE < spot_scale < _FURTHEST_SCALE and 0 < value_scale < math.inf):
            raise surface_not_found()
        cohort = _unpacked(bytes.fromhex(parts["cohort"])) if parts["cohort"] else None
        reading = Reading(scales=(spot_scale, value_scale), cohort=cohort)
        return cls(text, f"surface:{parts['hash']}", reading)


def _packed(cohort: Cohort) -> bytes:
    """A plain survival is written as a single scenario."""
    pairs = [(one.survival, one.weight) for one in cohort.scenarios] or [
        (cohort.survival or 0.0, 1.0)
    ]
    return _LIVES.pack(cohort.lives) + b"".join(_SCENARIO.pack(*pair) for pair in pairs)


def _unpacked(data: bytes) -> Cohort:
    (lives,) = _LIVES.unpack_from(data)
    pairs = list(_SCENARIO.iter_unpack(data[_LIVES.size :]))
    scenarios = [{"survival": survival, "weight": weight} for survival, weight in pairs]
    try:
        if len(scenarios) == 1:
            return Cohort(lives, survival=scenarios[0]["survival"])
        return Cohort(lives, scenarios=scenarios)
    except QHedgeError:
        raise surface_not_found() from None


def surface_not_found() -> ProblemError:
    return ProblemError(
        "surface_not_found",
        "no surface has this id, or it has expired; send its request again (POST /v1/surfaces or "
        "POST /v1/price), and it is solved anew",
    )
