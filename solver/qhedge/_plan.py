"""What a solve will compute, settled and checked before any work is done."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import get_args

from ._closed_form.quotes import check_one_rate, exact_slice
from ._contract import Contract
from ._errors import InvalidInputError, LimitError, check_choice, check_price, check_spot_range
from ._inputs import instance, number, sequence, spot_pair
from ._model import Model
from ._payoff import natural_scales
from ._pcpt.layout import Layout, lay_out
from ._pcpt.settings import Pcpt
from ._surface.tabulate import TILE_HALF_WIDTH
from ._types import Accuracy, Method

MAX_TIMES = 512
MAX_TILES = 1200
_METHODS, _ACCURACIES = get_args(Method), get_args(Accuracy)


@dataclass(frozen=True, slots=True)
class Plan:
    """`centres` lists, for each time, the tiles' log spots relative to the natural scale.

    PCPT has a `layout` instead.
    """

    contract: Contract
    method: Method
    accuracy: Accuracy
    spot_range: tuple[float, float]
    times: tuple[float, ...]
    centres: tuple[tuple[float, ...], ...] = ()
    layout: Layout | None = None

    @property
    def tile_count(self) -> int:
        return sum(map(len, self.centres))


def make_plan(
    contract: Contract,
    method: Method,
    accuracy: Accuracy,
    spot_range: tuple[float, float] | None = None,
    times: Iterable[float] = (),
    pcpt: Pcpt | None = None,
) -> Plan:
    method = choose_method(contract, method, pcpt)
    check_choice("accuracy", accuracy, _ACCURACIES)
    kept = _kept_times(contract, times)
    if spot_range is not None:
        check_spot_range("spot_range", spot_range := spot_pair("spot_range", spot_range))
    if contract.maturity == 0:
        return Plan(contract, method, accuracy, spot_range or (1e-100, 1e100), kept, ((),))
    scale = natural_scales(contract.payoff)[0]
    if method == "pcpt":
        settings = pcpt or Pcpt()
        spot_range = spot_range or settings.spot_range or range_around(contract, scale)
        layout = lay_out(contract, settings, accuracy, spot_range, kept)
        return Plan(contract, method, accuracy, spot_range, kept, layout=layout)
    low, high = spot_range = spot_range or range_around(contract, scale)
    if method == "closed_form":
        exact_slice(contract, 0.0)
        return Plan(contract, method, accuracy, spot_range, kept, ((),) * len(kept))
    spans = [_tile_span(contract, time, low / scale, high / scale) for time in kept]
    if (count := sum(len(indices) for indices, _ in spans)) > MAX_TILES:
        raise LimitError(
            "spot_range",
            f"needs {count} tiles of {2 * TILE_HALF_WIDTH:g} standard deviations over all times, "
            f"past the limit of {MAX_TILES}; narrow it, or keep fewer times close to expiry",
        )
    centres = tuple(tuple(index * width for index in indices) for indices, width in spans)
    return Plan(contract, method, accuracy, spot_range, kept, centres)


def choose_method(contract: Contract, method: Method, pcpt: Pcpt | None = None) -> Method:
    """The method that will run."""
    instance("contract", contract, Contract)
    check_choice("method", method, _METHODS)
    if pcpt is not None:
        instance("pcpt", pcpt, Pcpt)
    if pcpt is not None and method != "pcpt":
        raise InvalidInputError("pcpt", f'only applies to method "pcpt", but method is "{method}"')
    if method == "closed_form":
        check_one_rate(contract)
    if method == "auto":
        return "dual" if contract.market.has_frictions and contract.maturity else "closed_form"
    return method


def range_around(contract: Contract, spot: float) -> tuple[float, float]:
    """The spots of the one tile that holds this spot today."""
    check_price("spot", spot)
    scale = natural_scales(contract.payoff)[0]
    (index,), width = _tile_span(contract, 0.0, spot / scale, spot / scale)
    low, high = (scale * math.exp((index + side) * width) for side in (-0.5, 0.5))
    return max(low, 1e-100), min(high, 1e100)


def _tile_span(contract: Contract, time: float, low: float, high: float) -> tuple[range, float]:
    """The tiles that cover these relative spots at this time, and their width in the log spot."""
    if time == contract.maturity:
        return range(0), 0.0
    model = Model.of(contract.market, contract.maturity - time)
    model.check_grid_limits()
    width = 2 * TILE_HALF_WIDTH * model.deviation
    # A range that ends on a tile's edge, give or take rounding, needs no further tile.
    first, last = round(math.log(low) / width + 1e-4), round(math.log(high) / width - 1e-4)
    if first > last:
        first = last = round(math.log(low) / width)
    return range(first, last + 1), width


def _kept_times(contract: Contract, times: Iterable[float]) -> tuple[float, ...]:
    kept = {0.0}
    for index, given in enumerate(sequence("times", times)):
        time = number(f"times[{index}]", given)
        if index >= MAX_TIMES:
            raise LimitError("times", f"holds more than the limit of {MAX_TIMES} times")
        at_expiry = time > 0 and math.isclose(time, contract.maturity, rel_tol=1e-12)
        if not (at_expiry or 0 <= time <= contract.maturity):
            raise InvalidInputError(
                f"times[{index}]",
                f"must be between 0 and the maturity ({contract.maturity:g}), got {time:g}",
            )
        kept.add(contract.maturity if at_expiry else time)
    return tuple(sorted(kept))
