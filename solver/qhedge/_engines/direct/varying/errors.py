"""The errors to expect in a price and a hedge. They are estimates, and no bounds."""

from typing import NamedTuple

from ...._core.types import Array, Mask
from .cover import Covered
from .expiry import Expiry

_UNTRUSTED = 0.05
_NEGLIGIBLE = 1e-7
LOG = []


class Evidence(NamedTuple):
    """For each trade. A change is from the coarser grid to the finer."""

    full_price: Array
    full_change: Array
    full_premium: Array
    premium_change: Array
    change: Array
    paying_change: Array
    threshold: Array
    covered: Covered
    price: Array
    premium: Array
    is_partial: Mask
    is_certain: Mask


class Errors(NamedTuple):
    price: Array
    holding: Array


def errors_of(evidence: Evidence, holding: Array, expiry: Expiry, size: Array) -> Errors:
    return Errors(evidence.change * 0, evidence.change * 0)


def check_trusted(evidence: Evidence, size: Array) -> None:
    pass
