"""What each heuristic of the dual solver earns, and a new fit of its fitted numbers.

It uses seeds below those of the sweep, so that the sweep stays a test.
"""

import argparse
import math
import time
from concurrent.futures import ProcessPoolExecutor
from unittest.mock import patch

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, eye_array, hstack

import qhedge as q
from qhedge._engines.dual import tuning
from qhedge._engines.dual.controller import Controller, solve_on
from qhedge._engines.dual.estimate import FRACTIONS, ROWS, nearest
from qhedge._engines.dual.mesh import Meshes, Resolution
from qhedge._engines.dual.problem import Problem
from qhedge._lognormal.model import Model
from qhedge._payoff import natural_scales, to_natural_units

from .fine_grids import Case, reference
from .report import table
from .sweep import NEGLIGIBLE, TARGETS, draw

# The value that switches each heuristic off
OFF = {
    "RIDGE_CAUTION": 1.0,
    "SMOOTH_SHAPE": (1, 1, 1, 1),
    "CREST_SHAPE": (1, 1, 1, 1),
    "REACH_BY_RESOLUTION": 0.0,
    "REACH_BY_SPEED": 0.0,
    "PACE_BY_SPEED": 0.0,
    "GRADING": 1.0,
    "FIRST_SPAN": 1e-9,
    "FINEST_CLUSTER": 0.0,
    "END_MASS": 0.0,
    "LANDMARK_MASS": 0.0,
    "NEAR_CREST": math.inf,
    "FASTEST_CREST": math.inf,
    "ALMOST_FLAT": 0.0,
    "START_SOURCE": 1.0,
    "DAMPING": 0.0,
    "FILTER": 0.0,
    "MAX_OVERSHOOT": 0.0,
    "NEAR_MISS": 0.0,
    "CANCELLATION": math.inf,
}
COVERAGE = 0.997  # of the meshes' errors that the fitted weights aim to cover


def without(name: str, runs: list[tuple[Case, str]]) -> list[object]:
    """A row of the table. Errors are in units of their targets."""
    errors, covered, refused, started = [], [], 0, time.process_time()
    with patch.dict(vars(tuning), {name: OFF[name]} if name in OFF else {}):
        for case, accuracy in runs:
            true = reference(case)
            try:
                surface = q.solve(case.contract, method="dual", accuracy=accuracy)
            except q.SolveError:
                refused += 1
                continue
            quotes = surface.price(true.spots, true.probabilities)
            gaps = np.maximum(np.abs(quotes.price - true.prices) - true.uncertainties, 0.0)
            targets = np.where(true.on_ridge, *TARGETS[accuracy][::-1]) * true.full_prices
            errors.append(gaps / np.maximum(targets, NEGLIGIBLE))
            covered.append(gaps <= quotes.error_estimate)
    worst = np.array([one.max() for one in errors])
    figures = f"{worst.mean():.3f}", f"{worst.max():.2f}", sum(worst > 1)
    seconds = f"{time.process_time() - started:.1f}"
    return [name, refused, *figures, np.sum(~np.concatenate(covered)), seconds]


def _meshes(case: Case) -> Meshes:
    contract = case.contract
    model = Model.of(contract.market, contract.maturity)
    return Meshes(Problem(to_natural_units(contract.payoff), model, 0.0, 5e-5))


def orders(case: Case) -> tuple[bool, np.ndarray]:
    """How fast the prices settle as each of the four ways is refined alone."""
    meshes, found = _meshes(case), []
    shape = Resolution(*(tuning.CREST_SHAPE if meshes.frame.has_crest else tuning.SMOOTH_SHAPE))
    for way in np.eye(4):
        ladder = (shape.times(tuning.RATIO ** (way * rung)) for rung in (-1, 0, 1))
        prices = [solve_on(meshes, one).curves(ROWS).prices(FRACTIONS) for one in ladder]
        first, second = np.sqrt(np.mean(np.diff(prices, axis=0) ** 2, axis=(1, 2))) + 1e-12
        found.append(math.log(first / second, tuning.RATIO))
    return meshes.frame.has_crest, np.array(found)


def observations(case: Case, accuracy: str) -> np.ndarray:
    """For each reference point, a row of the estimate's features and then the mesh's error."""
    meshes, true = _meshes(case), reference(case)
    _, result, estimate = Controller(meshes, tuning.EFFORTS[accuracy]).run()
    w = (
        np.log(true.spots / natural_scales(case.contract.payoff)[0])
        / meshes.problem.model.deviation
    )
    fractions = (1 - (1 - true.probabilities) / meshes.problem.paying(w))[:, None]
    gaps = np.abs(result.curves(w).prices(fractions)[:, 0] * true.full_prices - true.prices)
    errors = np.maximum(gaps - true.uncertainties, 0.0) / true.full_prices
    features = [nearest(feature, w, fractions)[:, 0] for feature in estimate.features()]
    return np.column_stack([*features, errors])[errors > 1e-6]


def fit_weights(rows: np.ndarray) -> np.ndarray:
    """Quantile regression at COVERAGE, in units of each point's features: a linear programme."""
    scaled = rows / (rows[:, :-1].sum(axis=1, keepdims=True) + 1e-9)
    features, errors = scaled[:, :-1], scaled[:, -1]
    costs = np.concatenate([(1 - COVERAGE) * features.sum(axis=0), np.ones(len(errors))])
    covers = hstack([csr_array(features), eye_array(len(errors))])
    return linprog(costs, A_ub=-covers, b_ub=-errors).x[: features.shape[1]]


def refit(pool: ProcessPoolExecutor, cases: list[Case], runs: list[tuple[Case, str]]) -> None:
    measured = list(pool.map(orders, [c for c in cases if c.contract.market.has_frictions]))
    rows = []
    for name, wanted in (("SMOOTH_ORDERS", False), ("CREST_ORDERS", True)):
        found = [one for has_crest, one in measured if has_crest == wanted]
        # The lower quartile, since an order that is too high understates the error
        rows.append([name, getattr(tuning, name), np.quantile(found, 0.25, axis=0).round(2)])
    weights = fit_weights(np.vstack(list(pool.map(observations, *zip(*runs, strict=True)))))
    rows.append(["WEIGHTS", getattr(tuning, "WEIGHTS", None), weights.round(2)])
    table("Fitted numbers", ["name", "now", "fitted"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["ablate", "refit"])
    parser.add_argument("--contracts", type=int, default=50, help="at fast; half also at standard")
    parser.add_argument("--heuristics", nargs="+", choices=OFF, default=list(OFF))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        cases = draw(pool, 1000, options.contracts)
        runs = [(case, "fast") for case in cases]
        runs += [(case, "standard") for case in cases[: options.contracts // 2]]
        if options.only != "ablate":
            refit(pool, cases, runs)
        if options.only != "refit":
            names = ["nothing", *options.heuristics]
            header = ["without", "refused", "mean worst error", "worst", "misses", "uncovered", "s"]
            table("Heuristics", header, pool.map(without, names, [runs] * len(names)))


if __name__ == "__main__":
    main()
