"""Reference prices for the sweep: the dual equation on much finer grids, read without a table."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from qhedge._dual.problem import Problem
from qhedge._model import Model
from qhedge._payoff import natural_scales, to_natural_units
from qhedge._spline import resample
from qhedge._types import no_progress
from tests.contracts import random_contract

CACHE = Path("build/fine-grids")
RESOLUTION, MAX_WORK = 5.0, 1.2e8
SHARES = np.array([0.03, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999, 0.9998])


class Reference(NamedTuple):
    """Flat arrays, with an entry for each point."""

    spots: np.ndarray
    probabilities: np.ndarray
    prices: np.ndarray
    uncertainties: np.ndarray
    full_prices: np.ndarray
    on_ridge: np.ndarray


def reference(seed: int) -> Reference:
    """Cached under build/. Delete that after changing the contracts or fixing the scheme."""
    path = CACHE / f"{seed}.npz"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        np.savez(path, **_compute(seed)._asdict())
    with np.load(path) as stored:
        return Reference(**stored)


def _compute(seed: int) -> Reference:
    contract, random = random_contract(seed), np.random.default_rng(seed)
    model = Model.of(contract.market, contract.maturity)
    spot_scale, value_scale = natural_scales(contract.payoff)
    problem = Problem(to_natural_units(contract.payoff), model, 0.0, 0.0, 2e-6)
    resolution = min(RESOLUTION, (MAX_WORK / problem.work(1.0)) ** (1 / 3))
    fine, coarse = (problem.solve(resolution / k, no_progress) for k in (1, 1.5))
    rows = np.abs(fine.nodes - random.uniform(-2.97, 2.97, 8)[:, None]).argmin(axis=1)
    w, shares = fine.nodes[rows], SHARES ** random.uniform(0.8, 1.25)
    ratios = fine.at(shares)[0][rows]
    change = np.abs(ratios - resample(coarse.nodes, coarse.at(shares)[0], w))
    paying, full = problem.paying(w)[:, None], value_scale * np.exp(problem.log_full(w))[:, None]
    probabilities = 1 - paying * (1 - shares)
    on_ridge = (problem.frame.ridge_chance(w)[:, None] > 0.05 * paying) | (model.friction > 1)
    columns = np.broadcast_arrays(
        spot_scale * np.exp(model.deviation * w)[:, None],
        probabilities,
        full * ratios,
        full * (change / 2 + ratios * problem.full_error(w)[:, None]),
        full,
        on_ridge,
    )
    return Reference(*(column[probabilities <= 0.9999] for column in columns))
