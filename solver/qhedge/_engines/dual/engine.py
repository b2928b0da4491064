"""Surfaces by the dual equation, for any market."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._contract import Contract, is_flat, split
from ..._diffusion.dynamics import Dynamics
from ..._measures import FIGURES, MEASURES
from ..._options import Options
from ..._types import no_progress
from ..direct.engine import Direct
from ..interface import Engine, Plan, Scope, Source, Trades, Work
from ..tiling import default_range, tile_centres
from . import tuning
from .flat.tables import flat_greeks, solve_flat
from .shaped.tables import later_tiles, shaped_greeks, solve_shaped
from .tuning import Effort

_QUICK_TILES = 8
_QUICK_STOPS = 100  # times at which a coefficient jumps, each of which is a step


class Dual(Engine):
    name = "dual"
    measures = MEASURES

    def policy(self, contract: Contract, options: Options, spot: float) -> Source:
        return "surfaces" if _is_plain(contract) else "one surface"

    def plan(self, scope: Scope) -> Plan:
        contract, options, wanted, times = scope
        spot_range, effort = wanted or default_range(contract), _effort(contract, options)
        if _is_plain(contract):
            centres = tile_centres(contract, spot_range, times)
            is_long, run = (
                sum(map(len, centres)) > _QUICK_TILES,
                partial(solve_flat, scope, centres, effort),
            )
        else:
            layout, stops = (
                later_tiles(contract, spot_range, times),
                Dynamics(contract.market, contract.maturity).stops,
            )
            is_long = sum(map(len, layout)) > _QUICK_TILES or len(stops) > _QUICK_STOPS
            run = partial(solve_shaped, scope, layout, effort.shared_by(len(layout[0])))
        return Plan(spot_range, is_long or options.accuracy == "high", run)

    def measure(
        self, trades: Trades, options: Options, measures: Collection[str]
    ) -> dict[str, Any]:
        """The bounds are the direct method's, and so an independent check of the surface.

        It is exact without frictions, and has nothing to say if the market is not flat.
        """
        count, flat = len(trades.spots), [k for k, c in enumerate(trades.contracts) if is_flat(c)]
        figures = {
            name: np.full(count, math.nan) for measure in measures for name in FIGURES[measure]
        }
        if "uncovered" in measures:
            figures["uncovered"] = np.full(count, None)
        direct = Direct().quote(trades.rows(flat), options, measures, no_progress).to_dict()
        for name in figures.keys() & direct:
            figures[name][flat] = direct[name]
        for index, (contract, spot, chance) in enumerate(zip(*trades[:3], strict=True)):
            if is_flat(contract) and not contract.market.has_frictions:
                continue
            if "greeks" in measures:
                greeks = flat_greeks if _is_plain(contract) else shaped_greeks
                for name, value in greeks(
                    contract, spot.item(), chance.item(), _effort(contract, options)
                ).items():
                    figures[name][index] = value
            if "uncovered" in measures:
                is_free = index in flat and chance <= direct["free_probability"][flat.index(index)]
                figures["uncovered"][index] = (
                    () if chance >= 1 else figures["uncovered"][index] if is_free else None
                )
        return figures

    def measure_work(self, contract: Contract, options: Options, measures: Collection[str]) -> Work:
        if "greeks" not in measures or (is_flat(contract) and not contract.market.has_frictions):
            return "book"
        return "job" if _is_plain(contract) and options.accuracy != "high" else "long job"


def _is_plain(contract: Contract) -> bool:
    """Whether its equation has constant coefficients."""
    return is_flat(contract) and split(contract)[0] is None


def _effort(contract: Contract, options: Options) -> Effort:
    effort = tuning.EFFORTS[options.accuracy]
    if _is_plain(contract):
        return effort
    return replace(effort, smooth_tolerance=tuning.SHAPED_TOLERANCE * effort.smooth_tolerance)
