"""How the flat dual solver behaves as its mesh changes."""

from dataclasses import replace

import numpy as np
import pytest

import qhedge as q
from qhedge._core.progress import no_progress
from qhedge._engines.dual import tuning
from qhedge._engines.dual.discretisation import Resolution
from qhedge._engines.dual.flat.meshes import FlatMeshes
from qhedge._engines.dual.flat.problem import FlatProblem
from qhedge._engines.dual.stencils import Stencils
from qhedge._engines.dual.tuning import EFFORTS
from qhedge._instruments.payoff_scales import to_natural_units
from qhedge._models.flat_model import flat_model
from tests.contracts import (
    PAPER_PUT,
    PAYOFFS,
    random_contract,
    stated,
)
from tests.references import CASES, contract_of


def meshes_of(contract):
    model = flat_model(contract)
    return FlatMeshes(FlatProblem(to_natural_units(contract.payoff), model, 0.0, 1e-4))


def test_the_scheme_converges_at_second_order_or_better():
    problem = FlatProblem(q.put(1), flat_model(PAPER_PUT), 0.0, 1e-4)
    case, resolutions, errors = CASES["paper-put"], [0.3, 0.5, 0.7], []
    at_the_strike = np.zeros(1)
    fractions = 1 - (1 - np.array(case["probabilities"][:-1])) / problem.paying(at_the_strike)
    for resolution in resolutions:
        result = FlatMeshes(problem).solve(Resolution(*[resolution] * 3))
        ratios = result.curves(at_the_strike).prices(fractions)
        errors.append(np.abs(ratios - np.array(case["prices"][:-1]) / case["prices"][-1]).max())
    assert np.polyfit(np.log(resolutions), np.log(errors), 1)[0] < -1.8


@pytest.mark.parametrize("seed", range(1000, 1020))
def test_the_shape_in_the_probability_before_anything_is_clipped(seed):
    """Each level q gives the point with  1 - p = W + Y  and the price -q * Y."""
    meshes = meshes_of(random_contract(seed, max_friction=1.5))
    problem = meshes.spots
    mesh = meshes.mesh(Resolution(spots=1, levels=1.25, steps=1.5))
    solution = meshes.today_on(mesh, no_progress)
    solution = solution.at_nodes(np.abs(solution.nodes) < 1.5)
    paying = problem.paying(solution.nodes)
    marginal = np.exp(solution.levels[:, None] + solution.phi - problem.log_full(solution.nodes))
    fractions = 1 - (solution.values + solution.slopes) / paying
    prices = -marginal * solution.slopes  # in units of the full price, as is the next
    dual_function = marginal * solution.values

    # Far above the full price, q only magnifies noise.
    counts = marginal * paying < 10
    assert counts.sum(axis=0).min() > 10
    tolerance = 5e-3
    for node in range(len(solution.nodes)):
        # At a kink Y overshoots, so the points are not in the order of their levels.
        by_probability = np.argsort(fractions[counts[:, node], node])
        curve = prices[counts[:, node], node][by_probability]
        assert np.all(np.maximum.accumulate(curve) - curve < tolerance)
    assert np.all((prices - fractions)[counts] < tolerance)
    assert np.all(prices[counts] > -tolerance)
    assert np.all(dual_function[counts] < 1 + tolerance)
    assert np.all(np.abs(prices[0]) < tolerance)


def test_almost_flat_costs_pile_up():
    """A call spread whose cap's elasticity, 0, is just above the Sharpe ratios, -0.44 to -0.04."""
    contract = stated(q.call(40.65) - q.call(246), 3.04, 0.438, -0.0105, 0.04, 0.1266, 0.026, 0.013)
    frame = meshes_of(contract).frame
    assert frame.has_lasting_kink
    assert frame.costs_pile_up


def test_prices_settle_where_costs_are_almost_flat():
    """The cap's elasticity, 0, lies just below the Sharpe ratios, 0.017 to 0.14."""
    spread = q.call(36.788) - q.call(271.83)
    meshes = meshes_of(stated(spread, 4.9524, 1.4279, 0.09661, 0.06189, 0.13398, 0.04834, 0.00781))
    ratios = [
        meshes.solve(Resolution(1.3, 2.9, steps))
        .curves(np.array([1.08]))
        .prices(np.array([0.5357]))
        for steps in (4, 5, 6)
    ]
    assert np.ptp(ratios) < 5e-5


def test_prices_settle_at_the_peak_of_a_butterfly():
    """Noise can grow a false corner there, on the grid with more spots."""
    butterfly = PAYOFFS["butterfly"](100 / np.e, 100 * np.e)
    meshes = meshes_of(stated(butterfly, 17.48, 0.30823, 0.0619, 0.07783, 0.12323, 0.0164))
    ratios = [
        meshes.solve(Resolution(spots, 2, 3)).curves(np.array([-1.02])).prices(np.array([0.7257]))
        for spots in (2, 4)
    ]
    assert np.ptp(ratios) < 5e-5


def test_finer_levels_do_not_raise_a_ridge():
    """With a damping that reached the kink, these meshes would differ by 6e-4."""
    meshes = meshes_of(stated(q.digital_call(100), 14.65, 0.1353, 0.0246, -0.0151, 0.0254))
    assert gap(meshes, Resolution(1, 6, 3), Resolution(1, 3, 3)) < 2e-4


def test_prices_settle_on_a_ladder_whose_rungs_are_almost_ridges():
    """With its dips left unfilled, the finer mesh would be off by 1e-2."""
    rungs = 100 * np.exp(np.linspace(-0.0986, 0.0986, 15))
    ladder = q.portfolio([q.cash(90), *(q.digital_call(strike, 3) for strike in rungs)])
    meshes = meshes_of(stated(ladder, 0.0629, 0.386, 0.042, 0.0157, 0.0395, 0, 0.08))
    assert gap(meshes, Resolution(3, 4, 3), Resolution(1, 1.5, 4)) < 1e-3


def gap(meshes, *resolutions):
    w, fractions = np.linspace(-2, 2, 9), np.linspace(0.1, 0.9, 9)
    one, other = (meshes.solve(each).curves(w).prices(fractions) for each in resolutions)
    return np.abs(one - other).max()


def test_a_dip_is_filled_and_a_kink_is_not_touched():
    levels = np.sinh(np.linspace(-2, 2, 21))
    kinked = np.minimum(1.0, np.exp(levels[8] - levels))[:, None]
    dents = 1e-3 * np.isin(np.arange(21), [3, 15])[:, None]
    np.testing.assert_allclose(Stencils(levels).dip_depths(kinked - dents), dents, atol=1e-14)


def test_a_march_that_blows_up_is_an_error(monkeypatch):
    monkeypatch.setattr(tuning, "IMPLICIT", 0.0)
    with pytest.raises(q.SolveError, match="unstable"):
        q.solve(contract_of(CASES["digital"]), accuracy="fast")


def test_a_grid_that_has_not_converged_gives_no_number(monkeypatch):
    monkeypatch.setitem(EFFORTS, "fast", replace(EFFORTS["fast"], fineness=0.1, max_work=0))
    with pytest.raises(q.SolveError, match="differ"):
        q.solve(contract_of(CASES["low-volatility-call"]), accuracy="fast")
