"""How the spots are cut into tiles. Each is solved by itself."""

import math
from collections.abc import Sequence
from functools import lru_cache

from .._core.checks import HIGHEST_PRICE, LOWEST_PRICE
from .._core.errors import LimitError
from .._instruments.contract import Contract
from .._instruments.payoff_scales import natural_scales
from .._markets.coefficients import Coefficients
from .._markets.flatness import flat_until
from .._models.effective_model import typical_model
from .._models.flat_model import Model

TILE_HALF_WIDTH = 3.0  # in standard deviations of the log spot
MAX_TILES = 1200


def tile_around(contract: Contract, spot: float) -> tuple[float, float]:
    """The spots of the one tile that holds this spot today."""
    scale = natural_scales(contract.payoff)[0]
    (index,), width = _tile_span(contract, 0.0, spot / scale, spot / scale)
    low, high = (scale * math.exp((index + side) * width) for side in (-0.5, 0.5))
    return max(low, LOWEST_PRICE), min(high, HIGHEST_PRICE)


def default_range(contract: Contract) -> tuple[float, float]:
    return tile_around(contract, natural_scales(contract.payoff)[0])


def tile_centres(
    contract: Contract, spot_range: tuple[float, float], times: Sequence[float], most: int
) -> list[list[float]]:
    """For each time, the tiles' log spots relative to the payoff's natural scale."""
    low, high = (spot / natural_scales(contract.payoff)[0] for spot in spot_range)
    spans = [_tile_span(contract, time, low, high) for time in times]
    check_tile_count(sum(len(indices) for indices, _ in spans), most)
    return [[index * width for index in indices] for indices, width in spans]


def check_tile_count(count: int, most: int) -> None:
    if count > most:
        raise LimitError(
            "spot_range",
            f"needs {count} tiles of {2 * TILE_HALF_WIDTH:g} standard deviations over all times, "
            f"past the limit of {most}; narrow it, or keep fewer times close to expiry",
        )


@lru_cache(maxsize=4096)  # every cached quote asks
def _flat_width(flat: Coefficients[float], years: float) -> float:
    return _width(Model.of(flat, years))


def _width(model: Model) -> float:
    model.check_grid_limits()
    return 2 * TILE_HALF_WIDTH * model.deviation


def _tile_span(contract: Contract, time: float, low: float, high: float) -> tuple[range, float]:
    """The tiles that cover these relative spots at this time, and their width in the log spot."""
    if time == contract.maturity:
        return range(0), 0.0
    if flat := flat_until(contract.market, contract.maturity):
        width = _flat_width(flat, contract.maturity - time)
    else:  # whose later tiles are parts of today's
        width = _width(typical_model(contract))
    # A range that ends on a tile's edge, give or take rounding, needs no further tile.
    first, last = round(math.log(low) / width + 1e-4), round(math.log(high) / width - 1e-4)
    if first > last:
        first = last = round(math.log(low) / width)
    return range(first, last + 1), width
