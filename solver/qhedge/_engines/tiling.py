"""How the spots are cut into tiles. Each is solved by itself.

Tiles lie side by side in the log spot, with one centred on the payoff's natural scale. So a spot
always falls in the same tile, whatever range is asked for, and cached tiles serve its neighbours.
"""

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
from .._models.flat_model import FlatModel

TILE_HALF_WIDTH = 3.0  # in standard deviations of the log spot
MAX_TILES = 1200
_EDGE_ROUNDING = 1e-4  # of a tile: a range that ends this close to an edge needs no further tile


def tile_around(contract: Contract, spot: float) -> tuple[float, float]:
    """The lowest and the highest spot of the tile that holds this spot today."""
    scale = natural_scales(contract.payoff).spot
    width = _tile_width(contract, 0.0)
    (index,) = _tile_indices(spot / scale, spot / scale, width)
    low = scale * math.exp((index - 0.5) * width)
    high = scale * math.exp((index + 0.5) * width)
    return max(low, LOWEST_PRICE), min(high, HIGHEST_PRICE)


def default_range(contract: Contract) -> tuple[float, float]:
    return tile_around(contract, natural_scales(contract.payoff).spot)


def tile_centres(
    contract: Contract, spot_range: tuple[float, float], times: Sequence[float], most: int
) -> list[list[float]]:
    """For each time, the log spots of the tiles that cover the range, in natural units."""
    scale = natural_scales(contract.payoff).spot
    low, high = spot_range
    widths = {time: _tile_width(contract, time) for time in times if time != contract.maturity}
    indices = {time: _tile_indices(low / scale, high / scale, widths[time]) for time in widths}
    check_tile_count(sum(map(len, indices.values())), most)
    return [[index * widths[time] for index in indices.get(time, ())] for time in times]


def check_tile_count(count: int, most: int) -> None:
    if count > most:
        raise LimitError(
            "spot_range",
            f"needs {count} tiles of {2 * TILE_HALF_WIDTH:g} standard deviations over all times, "
            f"past the limit of {most}; narrow it, or keep fewer times close to expiry",
        )


def _tile_width(contract: Contract, time: float) -> float:
    """In the log spot. If the market varies, later tiles are parts of today's, and this is that."""
    if flat := flat_until(contract.market, contract.maturity):
        return _flat_width(flat, contract.maturity - time)
    return _checked_width(typical_model(contract))


@lru_cache(maxsize=4096)  # every cached quote asks
def _flat_width(market: Coefficients[float], years: float) -> float:
    return _checked_width(FlatModel.of(market, years))


def _checked_width(model: FlatModel) -> float:
    model.check_grid_limits()
    return 2 * TILE_HALF_WIDTH * model.deviation


def _tile_indices(low: float, high: float, width: float) -> range:
    """Of the tiles that cover these spots, which are in natural units."""
    first = round(math.log(low) / width + _EDGE_ROUNDING)
    last = round(math.log(high) / width - _EDGE_ROUNDING)
    if first > last:  # both lie on one edge
        first = last = round(math.log(low) / width)
    return range(first, last + 1)
