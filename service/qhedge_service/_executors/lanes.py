"""Each lane has workers of its own, so that long jobs cannot starve ordinary prices."""

from typing import Literal, TypeAlias

Lane: TypeAlias = Literal["quick", "long"]
LANES: tuple[Lane, ...] = ("quick", "long")
