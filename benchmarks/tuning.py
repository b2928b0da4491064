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
from qhedge._engines.dual.controller import Controller
from qhedge._engines.dual.estimate import at_nearest_checked
from qhedge._engines.dual.flat.meshes import FlatMeshes
from qhedge._engines.dual.flat.problem import FlatProblem
from qhedge._engines.dual.price_curves import PriceCurves
from qhedge._instruments.payoff_scales import natural_scales, to_natural_units
from qhedge._models.flat_model import flat_model

from .fine_grids import Case, reference
from .report import table
from .sweep import NEGLIGIBLE, TARGETS, draw

# The value that switches each heuristic off
OFF = {
    "KINK_SHAPE": (1, 1, 1),
    "LEVELS_AHEAD": math.inf,
    "REACH_BY_RESOLUTION": 0.0,
    "REACH_BY_SPEED": 0.0,
    "GRADING": 1.0,
    "FIRST_SPAN": 1e-9,
    "FINEST_CLUSTER": 0.0,
    "END_MASS": 0.0,
    "FULL_PRICE_MASS": 0.0,
    "NEAR_KINK": math.inf,
    "FASTEST_KINK": math.inf,
    "ALMOST_FLAT": 0.0,
    "DAMPING": 0.0,
    "DAMPING_REACH": 1e4,
    "NEAR_MISS": 0.0,
}
_SCHEMES_ORDER = 2.0
# Of the meshes' errors above rounding. With the table's own estimate, that covers 99% of points.
COVERAGE = 0.98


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


def observe(case: Case, accuracy: str) -> tuple[tuple, np.ndarray, np.ndarray]:
    """Its kind of kink; the orders of its price and hedge; and rows of features and error."""
    contract, true = case.contract, reference(case)
    model = flat_model(contract)
    meshes = FlatMeshes(FlatProblem(to_natural_units(contract.payoff), model, 0.0, 5e-5))
    resolution, result, _, estimate = Controller(meshes, tuning.EFFORTS[accuracy]).run()
    w = np.log(true.spots / natural_scales(contract.payoff).spot) / model.deviation
    fractions = (1 - (1 - true.probabilities) / meshes.spots.paying(w))[:, None]

    def gaps(curves: PriceCurves) -> np.ndarray:
        holdings = true.shares * true.spots * model.deviation
        found = np.hstack([curves.prices(fractions), curves.exposures(fractions)]).T
        return np.abs(found - np.array([true.prices, holdings]) / true.full_prices)

    fine = gaps(result.curves(w))
    coarse = gaps(meshes.solve(resolution.times(1 / tuning.RATIO)).curves(w))
    orders = np.log(coarse.mean(axis=1) / fine.mean(axis=1)) / math.log(tuning.RATIO)
    errors = np.maximum(fine[0] - true.uncertainties / true.full_prices, 0.0)
    features = [
        at_nearest_checked(feature, w, fractions)[:, 0]
        for feature in estimate.neighbourhood_errors()
    ]
    kind = meshes.frame.has_lasting_kink, meshes.frame.costs_pile_up
    return kind, orders, np.column_stack([*features, errors])[errors > 1e-6]


def fit_weights(rows: np.ndarray) -> np.ndarray:
    """Quantile regression at COVERAGE, in units of each point's features: a linear programme."""
    scaled = rows / (rows[:, :-1].sum(axis=1, keepdims=True) + 1e-9)
    features, errors = scaled[:, :-1], scaled[:, -1]
    costs = np.concatenate([(1 - COVERAGE) * features.sum(axis=0), np.ones(len(errors))])
    covers = hstack([csr_array(features), eye_array(len(errors))])
    return linprog(costs, A_ub=-covers, b_ub=-errors).x[: features.shape[1]]


def refit(pool: ProcessPoolExecutor, runs: list[tuple[Case, str]]) -> None:
    """The weights are in units of the orders, so run it again after changing those."""
    runs = [run for run in runs if run[0].contract.market.has_frictions]
    crests, orders, rows = zip(*pool.map(observe, *zip(*runs, strict=True)), strict=True)
    # The weights make the price's estimate safe. The hedge's has only its order for that.
    prices, hedges = (
        np.minimum([np.quantile(found[kinds == kind], level) for kind in (0, 1)], _SCHEMES_ORDER)
        for found, kinds, level in zip(
            np.transpose(orders), np.transpose(crests), (0.25, 0.1), strict=True
        )
    )
    prices[0] = _SCHEMES_ORDER  # which holds without a lasting kink
    fitted = {
        "PRICE_ORDERS": prices,
        "HEDGE_ORDERS": hedges,
        "WEIGHTS": fit_weights(np.vstack(rows)),
    }
    rows = [[name, getattr(tuning, name), values.round(2)] for name, values in fitted.items()]
    table("Fitted numbers", ["name", "now", "fitted"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["ablate", "refit"])
    parser.add_argument("--contracts", type=int, default=100, help="at fast; fewer at the others")
    parser.add_argument("--heuristics", nargs="*", choices=OFF, default=list(OFF))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        cases = draw(pool, 1000, options.contracts)
        runs = [(case, "fast") for case in cases]
        runs += [(case, "standard") for case in cases[: options.contracts // 2]]
        runs += [(case, "high") for case in cases[: options.contracts // 5]]
        if options.only != "ablate":
            refit(pool, runs)
        if options.only != "refit":
            names = ["nothing", *options.heuristics]
            header = ["without", "refused", "mean worst error", "worst", "misses", "uncovered", "s"]
            table("Heuristics", header, [*pool.map(without, names, [runs] * len(names))])


if __name__ == "__main__":
    main()
