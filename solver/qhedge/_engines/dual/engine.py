"""Surfaces by the dual equation, for any market."""

import math
from collections.abc import Collection
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from ..._core.cost import Cost
from ..._core.progress import no_progress
from ..._core.types import Array
from ..._instruments.contract import Contract, has_closed_form, is_flat, split_at_cap
from ..._numerics.arrays import grouped
from ..._results.measures import FIGURES, MEASURES, Figures, Greeks
from ..direct.engine import Direct
from ..expiry import AT_EXPIRY
from ..interface import Engine, HedgeSource, Plan, Scope, Trades
from ..options import Options
from ..tiling import default_range, tile_centres
from . import tuning
from .cost import flat_cost, flat_greeks_cost, varying_cost, varying_greeks_cost
from .flat.tables import flat_greeks, solve_flat
from .tuning import Effort
from .varying.tables import solve_varying, tile_layout, varying_greeks


class Dual(Engine):
    name = "dual"
    measures = MEASURES

    def policy(self, contract: Contract, options: Options, spot: float) -> HedgeSource:
        return "surfaces" if _has_constant_coefficients(contract) else "one surface"

    def plan(self, scope: Scope) -> Plan:
        contract = scope.contract
        spot_range = scope.spot_range or default_range(contract)
        effort = _effort(contract, scope.options)
        if _has_constant_coefficients(contract):
            centres = tile_centres(contract, spot_range, scope.times, scope.most_tiles)
            return Plan(
                spot_range=spot_range,
                cost=flat_cost(contract, effort, tiles=sum(map(len, centres))),
                run=partial(solve_flat, scope, centres, effort),
            )
        layout = tile_layout(contract, spot_range, scope.times, scope.most_tiles)
        marches = len(layout[0])
        return Plan(
            spot_range=spot_range,
            cost=varying_cost(contract, effort, scope.times, marches, tiles=sum(map(len, layout))),
            run=partial(solve_varying, scope, layout, effort.shared_by(marches)),
        )

    def measure(self, trades: Trades, options: Options, measures: Collection[str]) -> Figures:
        """The direct method gives the measures of flat markets, exactly if there are no frictions.

        Its bounds are then an independent check of the surface. Other markets have no bounds, and
        get NaN. Where there is no closed form, the greeks come from this method's own solves.

        `uncovered` is () if nothing is given up, and None if it cannot be told by final spots.
        """
        count = len(trades.spots)
        figures: Figures = {
            name: np.full(count, None if name == "uncovered" else math.nan)
            for measure in measures
            for name in FIGURES[measure]
        }
        free_probabilities = np.full(count, math.nan)
        flat = [index for index, contract in enumerate(trades.contracts) if is_flat(contract)]
        if flat:
            direct = Direct().quote(trades.rows(flat), options, measures, no_progress)
            free_probabilities[flat] = direct.free_probability
            for name, values in figures.items():
                values[flat] = getattr(direct, name)

        alike = grouped(zip(trades.contracts, trades.spots.tolist(), strict=True))
        for (contract, spot), indices in alike.items():  # their bumped solves are the same
            if "greeks" in measures and not has_closed_form(contract):
                greeks = _greeks(contract, spot, trades.targets[indices], options)
                for name, values in asdict(greeks).items():
                    figures[name][indices] = values

        for index, contract in enumerate(trades.contracts):
            if has_closed_form(contract):
                continue
            probability = trades.targets.item(index)
            # The optimal hedge gives up paths, not final spots, unless it covers all or nothing.
            # The second is told only in a flat market: elsewhere this compares with NaN.
            covers_nothing = probability <= free_probabilities[index]
            if "uncovered" in measures and probability >= 1:
                figures["uncovered"][index] = ()
            elif "uncovered" in measures and not covers_nothing:
                figures["uncovered"][index] = None
        return figures

    def cost(
        self, contract: Contract, options: Options, measures: Collection[str], *, is_budget: bool
    ) -> Cost:
        if "greeks" in measures and not has_closed_form(contract):
            is_constant = _has_constant_coefficients(contract)
            greeks_cost = flat_greeks_cost if is_constant else varying_greeks_cost
            return greeks_cost(contract, _effort(contract, options))
        # In a market that is not flat, the other measures have nothing to compute.
        engine = Direct() if is_flat(contract) else AT_EXPIRY
        return engine.cost(contract, options, measures, is_budget=False)


def _has_constant_coefficients(contract: Contract) -> bool:
    """Whether its equation has. A cap adds the guaranteed part's hedge to them, which varies."""
    return is_flat(contract) and not split_at_cap(contract).guaranteed


def _effort(contract: Contract, options: Options) -> Effort:
    effort = tuning.EFFORTS[options.accuracy]
    if _has_constant_coefficients(contract):
        return effort
    return replace(effort, smooth_tolerance=tuning.VARYING_TOLERANCE * effort.smooth_tolerance)


def _greeks(
    contract: Contract, spot: float, probabilities: Array, options: Options
) -> Greeks[Array]:
    greeks = flat_greeks if _has_constant_coefficients(contract) else varying_greeks
    return greeks(contract, spot, probabilities, _effort(contract, options))
