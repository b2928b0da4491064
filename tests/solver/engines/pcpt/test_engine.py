from dataclasses import replace

import numpy as np
import pytest

import qhedge as q
from qhedge._engines.pcpt.lamperti import Lamperti, MarketDriver
from qhedge._engines.pcpt.layout import lay_out, sequence_cells
from qhedge._engines.pcpt.scheme import march
from tests.contracts import PAPER_PUT, random_contract, spots_around
from tests.oracles.picard import picard_meshes
from tests.references import CASES

COARSE = q.Pcpt(delta=0.05, theta=0.2, controls=q.Pcpt.PAPER_CONTROLS, spot_range=(10, 45))


def today(contract, layout, terminal, driver=None):
    *_, state = march(layout, driver or MarketDriver(layout.coordinate), terminal)
    return state


def payoff_times_p(contract, layout):
    return lambda p: np.outer(p, contract.payoff(np.exp(layout.log_spots)))


def market(drift=0.05, borrowing_rate=0.05):
    return q.Market(volatility=0.25, drift=drift, lending_rate=0.0, borrowing_rate=borrowing_rate)


def wavy_driver(t, x, y, z):
    return 0.1 * np.sin(z) * np.cos(x) - 0.05 * t * np.abs(y)


@pytest.mark.parametrize(
    ("contract", "time_grid", "driver"),
    [
        (PAPER_PUT, (), None),
        (q.Contract(q.call(30), 1.0, market(drift=-0.08)), (0.13, 0.9, 0.97), None),
        (PAPER_PUT, (), wavy_driver),
    ],
)
def test_agrees_with_the_papers_picard_iteration(contract, time_grid, driver):
    layout = lay_out(contract, replace(COARSE, time_grid=time_grid), "standard", (10, 45))
    terminal, driver = payoff_times_p(contract, layout), driver or MarketDriver(layout.coordinate)
    controls = [0.25 / (cells * layout.delta) for cells in layout.cells]
    thetas = layout.theta * np.diff(layout.times) / layout.time_step
    grid = layout.log_spots, layout.times, thetas
    expected = picard_meshes(contract.market, driver, controls, *grid, terminal)
    for mesh, oracle in zip(
        today(contract, layout, terminal, driver).meshes, expected, strict=True
    ):
        np.testing.assert_allclose(mesh.T, oracle, rtol=0, atol=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_monotone_in_the_terminal_data_and_bounded_by_it(seed):
    contract, random = random_contract(seed, max_friction=1.0), np.random.default_rng(seed)
    rates = {"lending_rate": abs(contract.market.lending_rate), "borrowing_rate": 0.12}
    contract = replace(
        contract, market=q.Market(volatility=0.3, drift=contract.market.drift, **rates)
    )
    layout = lay_out(contract, q.Pcpt(), "fast", tuple(spots_around(contract, [-1, 1])))

    def rough_data():
        table = random.uniform(0, 1, (11, len(layout.columns)))
        return lambda p: table[np.round(10 * p).astype(int)]

    low, extra = rough_data(), rough_data()
    below = np.concatenate(today(contract, layout, low).meshes)
    above = np.concatenate(today(contract, layout, lambda p: low(p) + 0.01 * extra(p)).meshes)
    assert np.all(below <= above + 1e-9)
    assert 0 <= below.min() <= below.max() <= 1


def test_the_control_sets_are_the_papers():
    assert len(q.Pcpt.PAPER_CONTROLS) == 22
    assert [len(sequence_cells(n, 2 * n**2 / np.pi)) for n in (3, 5, 8)] == [5, 12, 26]


@pytest.mark.parametrize("borrowing_rate", [0.0, 0.05])
@pytest.mark.parametrize(
    ("payoff", "drift"), [(q.put(30), 0.05), (q.call(30), 0.05), (q.put(30), -0.05)]
)
def test_prices_approach_the_other_methods_from_above(payoff, drift, borrowing_rate):
    contract = q.Contract(payoff, 1.0, market(drift, borrowing_rate))
    true, errors = q.solve(contract).price(30, 0.8).price, []
    for n in (2, 3, 5):
        surface = q.solve(contract, method="pcpt", pcpt=q.Pcpt(refinement=n), spot_range=(30, 30))
        quote = surface.price(30, 0.8)
        errors.append(quote.price - true)
        assert errors[-1] <= quote.error_estimate <= 2.5 * errors[-1]
    assert errors[0] > errors[1] > errors[2] > 0
    assert np.log(errors[1] / errors[2]) / np.log(5 / 3) > 0.9


def test_the_papers_controls_and_the_hedge():
    """An independent prototype gives 1.03 at this step."""
    settings = q.Pcpt(delta=0.02, theta=0.2, controls=q.Pcpt.PAPER_CONTROLS)
    surface = q.solve(PAPER_PUT, method="pcpt", pcpt=settings, times=[0.5])
    assert surface.price(30, 0.8).price == pytest.approx(1.03, abs=0.005)
    assert surface.price(30, 1.0).shares == pytest.approx(
        CASES["paper-put"]["shares"][-1], abs=0.01
    )
    later = surface.price(30, 0.9, time=0.5)
    true = q.solve(replace(PAPER_PUT, maturity=0.5)).price(30, 0.9).price
    assert 0 < later.price - true <= later.error_estimate


def test_the_hedge_is_that_of_the_best_control():
    """At p = 0.9 the true control is 0.175. A set that offers it finds the true hedge."""
    settings = q.Pcpt(delta=0.02, controls=[-1, -0.175, 0.08, 0.175, 0.4, 0.8, 1.6, 3])
    quote = q.solve(PAPER_PUT, method="pcpt", pcpt=settings, spot_range=(30, 30)).price(30, 0.9)
    assert quote.shares == pytest.approx(CASES["paper-put"]["shares"][2], abs=0.02)


def test_pchip_is_closer_than_linear():
    def price(interpolation):
        settings = q.Pcpt(refinement=3, interpolation=interpolation)
        return q.solve(PAPER_PUT, method="pcpt", pcpt=settings).price(30, 0.8).price

    assert CASES["paper-put"]["prices"][1] < price("pchip") < price("linear")


@pytest.mark.parametrize(
    ("settings", "field", "condition"),
    [
        ({"delta": 1.5}, "delta", "delta <= 1"),
        ({"theta": 0.25}, "theta", "theta < 1/4"),
        ({"theta": 0.001, "time_step": 0.05}, "theta", "<= theta"),
        ({"delta": 0.005, "time_step": 0.1}, "time_step", "<= theta"),
        ({"time_step": 1e-4}, "time_step", "delta <= M"),
    ],
)
def test_a_broken_cfl_condition_is_refused_with_a_value_that_would_do(settings, field, condition):
    broken = replace(COARSE, spot_range=None, **settings)
    with pytest.raises(q.InvalidInputError, match=f"{condition}.*would do") as refusal:
        q.solve(PAPER_PUT, method="pcpt", pcpt=broken)
    assert refusal.value.field == f"pcpt.{field}"
    advised = float(refusal.value.message.rpartition(" = ")[2].split()[0])
    assert lay_out(PAPER_PUT, replace(broken, **{field: advised}), "fast", (30, 30)).theta < 0.25


def test_the_drift_condition_and_the_override():
    falling = q.Market(volatility=0.25, drift=-0.5, lending_rate=0, dividend_yield=0.5)
    contract, settings = q.Contract(q.put(30), 1.0, falling), q.Pcpt(delta=0.05, time_step=0.2)
    with pytest.raises(q.InvalidInputError, match=r"\|mu\| \* time_step <= delta"):
        q.solve(contract, method="pcpt", pcpt=settings)
    surface = q.solve(contract, method="pcpt", pcpt=replace(settings, check_cfl=False))
    assert surface.diagnostics["time_steps"] == 5


def test_the_limit_of_work_admits_the_papers_largest_run():
    assert len(lay_out(PAPER_PUT, replace(COARSE, delta=0.005), "fast", (10, 45)).times) == 201
    with pytest.raises(q.LimitError, match="nodes"):
        q.solve(PAPER_PUT, method="pcpt", pcpt=replace(COARSE, delta=1e-9))


def test_a_custom_driver_is_used_and_checked():
    def price(function, lipschitz=0.2):
        settings = replace(COARSE, driver=function and q.Driver(function, lipschitz))
        return q.solve(PAPER_PUT, method="pcpt", pcpt=settings).price(30, 0.9).price

    usual = MarketDriver(Lamperti(PAPER_PUT, 0.0))
    assert price(usual) == price(None)
    assert price(lambda t, x, y, z: usual(t, x, y, z) + 0.05 * np.abs(z), 0.25) > price(None)
    with pytest.raises(q.InvalidInputError, match="must be 0"):
        price(lambda t, x, y, z: y + 1)
    with pytest.raises(q.SolveError, match="Lipschitz"):
        price(lambda t, x, y, z: 500 * y)
