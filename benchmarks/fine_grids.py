"""References for the sweep: the dual equation on much finer grids, read without a table."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from qhedge import Contract
from qhedge._engines.dual.controller import Controller
from qhedge._engines.dual.flat.meshes import FlatMeshes
from qhedge._engines.dual.flat.problem import FlatProblem
from qhedge._engines.dual.tuning import EFFORTS
from qhedge._instruments.payoff_scales import natural_scales, to_natural_units
from qhedge._models.flat_model import flat_model
from tests.contracts import COLLAR, random_contract, structured_contract

CACHE = Path("build/fine-grids")
REFINEMENT, MAX_WORK = 3.5, 4.5e8  # of the grid that "standard" settles on
FRACTIONS = np.array([0.03, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999, 0.9998])
FAMILIES = {"plain": random_contract, "structured": structured_contract, "collar": lambda _: COLLAR}


class Case(NamedTuple):
    family: str
    seed: int

    def __str__(self) -> str:
        return f"{self.family}-{self.seed}"

    @property
    def contract(self) -> Contract:
        return FAMILIES[self.family](self.seed)


class Reference(NamedTuple):
    """Flat arrays, with an entry for each point."""

    spots: np.ndarray
    probabilities: np.ndarray
    prices: np.ndarray
    uncertainties: np.ndarray
    full_prices: np.ndarray
    on_ridge: np.ndarray
    shares: np.ndarray


def reference(case: Case) -> Reference:
    """Cached under build/. Delete that after changing the contracts or fixing the scheme."""
    path = CACHE / f"{case}.npz"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        np.savez(path, **_compute(case)._asdict())
    with np.load(path) as stored:
        return Reference(**stored)


def _compute(case: Case) -> Reference:
    contract, random = case.contract, np.random.default_rng(case.seed)
    model = flat_model(contract)
    spot_scale, value_scale = natural_scales(contract.payoff)
    problem = FlatProblem(to_natural_units(contract.payoff), model, 0.0, 2e-6)
    w, fractions = random.uniform(-2.97, 2.97, 8), FRACTIONS ** random.uniform(0.8, 1.25)
    paying, full = problem.paying(w)[:, None], value_scale * np.exp(problem.log_full(w))[:, None]
    probabilities = 1 - paying * (1 - fractions)
    if probabilities.min() > 0.9999:
        return Reference(*np.empty((len(Reference._fields), 0)))
    meshes = FlatMeshes(problem)
    resolution = Controller(meshes, EFFORTS["standard"]).run().resolution.times(REFINEMENT)
    while meshes.mesh(resolution).work > MAX_WORK:
        resolution = resolution.times(0.97)
    fine, coarser = (meshes.solve(resolution.times(factor)).curves(w) for factor in (1, 1 / 1.5))
    ratios = fine.prices(fractions)
    change = np.abs(ratios - coarser.prices(fractions))
    spots = spot_scale * np.exp(model.deviation * w)[:, None]
    on_ridge = (meshes.frame.ridge_chance(w)[:, None] > 0.05 * paying) | (model.friction > 1)
    columns = np.broadcast_arrays(
        spots,
        probabilities,
        full * ratios,
        full * (change / 2 + ratios * problem.full_error(w)[:, None]),
        full,
        on_ridge,
        full * fine.exposures(fractions) / (model.deviation * spots),
    )
    return Reference(*(column[probabilities <= 0.9999] for column in columns))
