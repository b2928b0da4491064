"""Which surface a request needs, and what it is called.

A surface is solved for the unit contract of its shape, so that it serves every strike and quantity.
Its id is the hash of that solve followed by the two scales. Any replica can thus answer for an id
with nothing but the shared cache.
"""

import math
import re
import struct
from dataclasses import dataclass, replace
from functools import lru_cache

import qhedge
from qhedge import _host as host

from .._executors.jobs import Job
from .._problems import ProblemError
from .._schemas.requests import SurfaceRequest

_QUICK_TILES = 8
_SCALES = struct.Struct(">dd")
_ID = re.compile(r"[0-9a-f]{64}")


@dataclass(frozen=True, slots=True)
class SurfaceId:
    text: str
    key: str
    scales: tuple[float, float]

    @classmethod
    def parse(cls, text: str) -> "SurfaceId":
        if not _ID.fullmatch(text):
            raise surface_not_found()
        spot_scale, value_scale = _SCALES.unpack(bytes.fromhex(text[32:]))
        if not (1e-101 < spot_scale < 1e101 and 0 < value_scale < math.inf):
            raise surface_not_found()
        return cls(text, f"surface:{text[:32]}", (spot_scale, value_scale))


def surface_not_found() -> ProblemError:
    return ProblemError(
        "surface_not_found",
        "no surface has this id, or it has expired; send its request again (POST /v1/surfaces or "
        "POST /v1/price), and it is solved anew",
    )


@dataclass(frozen=True, slots=True)
class Order:
    id: SurfaceId
    job: Job


def order_of(request: SurfaceRequest) -> Order:
    spot_range = request.spot_range.build() if request.spot_range else None
    times = tuple(request.times or ())
    contract, pcpt = request.contract(), request.pcpt_settings()
    return order_for(contract, request.method, request.accuracy, spot_range, times, pcpt)


@lru_cache(maxsize=2048)
def order_for(
    contract: qhedge.Contract,
    method: host.Method,
    accuracy: host.Accuracy,
    spot_range: tuple[float, float] | None,
    times: tuple[float, ...],
    pcpt: qhedge.Pcpt | None,
) -> Order:
    plan = host.make_plan(contract, method, accuracy, spot_range, times, pcpt)
    scales = host.natural_scales(contract.payoff)

    def relative(spots: tuple[float, float]) -> tuple[float, float]:
        return host.canonical(spots[0] / scales[0]), host.canonical(spots[1] / scales[0])

    if pcpt and pcpt.spot_range:
        pcpt = replace(pcpt, spot_range=relative(pcpt.spot_range))
    quick = plan.method != "pcpt" and accuracy != "high" and plan.tile_count <= _QUICK_TILES
    job = Job.of(
        "surface",
        "quick" if quick else "long",
        host.unit_contract(contract),
        method=plan.method,
        accuracy=accuracy,
        spot_range=relative(plan.spot_range) if spot_range or contract.maturity else None,
        times=plan.times,
        pcpt=pcpt,
    )
    text = job.key.removeprefix("surface:") + _SCALES.pack(*scales).hex()
    return Order(SurfaceId(text, job.key, scales), job)
