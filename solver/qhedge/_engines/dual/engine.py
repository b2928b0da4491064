"""Surfaces by the dual equation, for any market."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._core.cost import Cost
from ..._core.progress import no_progress
from ..._instruments.contract import Contract, is_flat, split_at_cap
from ..._results.measures import FIGURES, MEASURES
from ..direct.engine import Direct
from ..expiry import AT_EXPIRY
from ..interface import Engine, Plan, Scope, Source, Trades
from ..options import Options
from ..tiling import default_range, tile_centres
from . import tuning
from .cost import flat_cost, flat_greeks_cost, shaped_cost, shaped_greeks_cost
from .flat.tables import flat_greeks, solve_flat
from .tuning import Effort
from .varying.tables import later_tiles, shaped_greeks, solve_shaped


class Dual(Engine):
    name = "dual"
    measures = MEASURES

    def policy(self, contract: Contract, options: Options, spot: float) -> Source:
        return "surfaces" if _is_plain(contract) else "one surface"

    def plan(self, scope: Scope) -> Plan:
        contract = scope.contract
        spot_range = scope.spot_range or default_range(contract)
        effort = _effort(contract, scope.options)
        if _is_plain(contract):
            centres = tile_centres(contract, spot_range, scope.times, scope.most_tiles)
            cost = flat_cost(contract, effort, tiles=sum(map(len, centres)))
            return Plan(spot_range, cost, partial(solve_flat, scope, centres, effort))
        layout = later_tiles(contract, spot_range, scope.times, scope.most_tiles)
        marches = len(layout[0])
        cost = shaped_cost(contract, effort, scope.times, marches, tiles=sum(map(len, layout)))
        return Plan(
            spot_range, cost, partial(solve_shaped, scope, layout, effort.shared_by(marches))
        )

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

    def cost(
        self, contract: Contract, options: Options, measures: Collection[str], *, is_budget: bool
    ) -> Cost:
        is_closed_form = is_flat(contract) and not contract.market.has_frictions
        if "greeks" in measures and not is_closed_form:
            greeks_cost = flat_greeks_cost if _is_plain(contract) else shaped_greeks_cost
            return greeks_cost(contract, _effort(contract, options))
        # In a market that is not flat, the other measures have nothing to compute.
        engine = Direct() if is_flat(contract) else AT_EXPIRY
        return engine.cost(contract, options, measures, is_budget=False)


def _is_plain(contract: Contract) -> bool:
    """Whether its equation has constant coefficients."""
    return is_flat(contract) and split_at_cap(contract)[0] is None


def _effort(contract: Contract, options: Options) -> Effort:
    effort = tuning.EFFORTS[options.accuracy]
    if _is_plain(contract):
        return effort
    return replace(effort, smooth_tolerance=tuning.SHAPED_TOLERANCE * effort.smooth_tolerance)
