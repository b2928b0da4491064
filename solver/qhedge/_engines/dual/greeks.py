"""Greeks from bumped solves on one frozen mesh, so that their errors cancel."""

import math
from dataclasses import replace

import numpy as np

from ..._contract import Contract
from ..._lognormal.model import Model
from ..._payoff import natural_scales, to_natural_units
from ..._types import Array, no_progress
from ..bumps import Shift, shifts, slopes
from .controller import Controller
from .legendre import MeshResult
from .mesh import Mesh, Meshes
from .problem import Problem
from .stepper import march
from .tuning import Effort

_BUMP = 0.01  # of the volatility and the maturity; and of a tilt of 1, for the rates
_SPOT_STEP = 0.15  # in deviations: about the mesh's spacing
_MOVES = _SPOT_STEP * np.arange(-2, 3)
_FIRST, _SECOND = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12


def greeks(contract: Contract, spot: float, probability: float, effort: Effort) -> dict[str, float]:
    market, maturity = contract.market, contract.maturity
    (spot_scale, value_scale), payoff = (
        natural_scales(contract.payoff),
        to_natural_units(contract.payoff),
    )
    deviation = market.volatility * math.sqrt(maturity)
    rate = _BUMP * market.volatility / math.sqrt(maturity) / max(deviation, 1.0)
    sizes = Shift(_BUMP * market.volatility, _BUMP * maturity, rate, rate, rate)
    centre, tolerance = math.log(spot / spot_scale), effort.smooth_tolerance / 2
    problems = [
        Problem(payoff, Model.of(market, maturity, shift), centre, tolerance)
        for shift in shifts(sizes)
    ]
    prices = [np.exp(problem.log_full(_MOVES)) * (probability >= 1) for problem in problems]
    if 1 - problems[0].paying(np.zeros(1))[0] < probability < 1:
        meshes = Meshes(problems[0])
        resolution = Controller(meshes, effort).run().resolution
        frozen = meshes.at(resolution)
        prices = [_prices(problem, frozen, probability) for problem in problems]
    step = _SPOT_STEP * deviation
    gamma = (_SECOND @ prices[0] / step**2 - _FIRST @ prices[0] / step) * value_scale / spot**2
    return {"gamma": gamma, **slopes([value_scale * price[2] for price in prices], sizes)}


def _prices(problem: Problem, frozen: Mesh, probability: float) -> Array:
    """The levels follow the bumped costs, and only their number is frozen."""
    meshes = Meshes(problem)
    mesh = replace(frozen, levels=meshes.ruler.divide(len(frozen.levels)))
    result = MeshResult(problem, march(problem.model, meshes.frame, mesh, no_progress))
    fractions = np.maximum(1 - (1 - probability) / problem.paying(_MOVES), 0.0)
    ratios: Array = result.curves(_MOVES).prices(fractions[:, None])[:, 0]
    return ratios * np.exp(problem.log_full(_MOVES))
