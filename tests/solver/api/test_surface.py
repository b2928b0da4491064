import io
from dataclasses import astuple, replace

import numpy as np
import pytest

import qhedge as q
from tests.contracts import (
    DESK_MARKET,
    PAPER_PUT,
    one_rate_markets,
    random_contract,
    spots_around,
    structured_contract,
)
from tests.references import CASES, STORED_VERSIONS, contract_of, stored_surface


@pytest.fixture(scope="module")
def surface():
    return q.solve(PAPER_PUT, spot_range=(12, 70), times=[0.75, 1.0])


def test_arrays_broadcast_and_agree_with_single_points(surface):
    spots, probabilities = np.array([[13.0], [30.0], [69.0]]), [0, 0.3, 0.9, 1 - 1e-9, 1]
    quotes = surface.price(spots, probabilities)
    for row, column in np.ndindex(3, 5):
        single = surface.price(float(spots[row, 0]), probabilities[column])
        assert astuple(single) == pytest.approx([field[row, column] for field in astuple(quotes)])
    assert surface.price([], 0.5).price.shape == (0,)


@pytest.mark.parametrize("seed", range(2000, 2020))
def test_a_price_buys_its_own_probability(seed):
    contract = random_contract(seed, frictions=seed % 3 > 0, max_friction=1.5)
    surface, random = q.solve(contract, accuracy="fast"), np.random.default_rng(seed)
    spots = spots_around(contract, random.uniform(-2.9, 2.9, 5000))
    probabilities = 1 - random.uniform(0, 1, 5000) ** random.choice([1, 4, 12], 5000)
    quotes = surface.price(spots, probabilities)
    back = surface.probability(spots, quotes.price)
    assert np.abs(back.probability - probabilities)[quotes.price > 0].max() < 1e-6
    assert np.all(back.price <= quotes.price)


@pytest.mark.parametrize("seed", range(20))
def test_a_table_at_one_rate_is_within_its_estimates(seed):
    contract = (random_contract(seed, frictions=False), structured_contract(4 * seed))[seed > 13]
    random = np.random.default_rng(seed)
    surface = q.solve(contract, method="dual")
    spots = np.exp(random.uniform(*np.log(surface.spot_range), 500))
    probabilities = random.uniform(0.05, 1, 500)
    read = surface.price(spots, probabilities)
    exact = q.closed_form_price(contract, spot=spots, probability=probabilities)
    assert np.all(np.abs(read.price - exact.price) <= read.error_estimate + 1e-9)
    assert np.mean(np.abs(read.shares - exact.shares) <= read.hedge.error_estimate + 1e-9) > 0.9


def test_the_estimate_covers_a_ladder_whose_corners_run_along_the_tables_diagonals():
    rungs = sum(q.digital_call(strike, 2) for strike in range(80, 131, 5))
    contract = q.Contract(90 + rungs, 2, one_rate_markets(DESK_MARKET)[1])
    spots, probabilities = np.linspace(60, 160, 41)[:, None], np.linspace(0, 1, 501)
    read = q.solve(contract, method="dual").price(spots, probabilities)
    exact = q.closed_form_price(contract, spot=spots, probability=probabilities)
    allowed = np.minimum(read.error_estimate, 1e-4 * exact.full_hedge_price)
    assert np.all(np.abs(read.price - exact.price) <= allowed)


def test_a_later_slice_is_the_contract_with_less_time_to_run(surface):
    spots, probabilities = np.linspace(22, 40, 10)[:, None], [0.7, 0.9, 0.99, 1]
    later = surface.price(spots, probabilities, time=0.75)
    fresh = q.solve(replace(PAPER_PUT, maturity=0.25), accuracy="high").price(spots, probabilities)
    assert np.all(np.abs(later.price - fresh.price) <= later.error_estimate + fresh.error_estimate)


def test_at_expiry_any_chance_costs_the_payoff(surface):
    assert surface.price([25, 25, 30], [0, 0.1, 1], time=1).price.tolist() == [0, 5, 0]
    assert surface.probability([25, 25, 35], [4.9, 5, 0], time=1).probability.tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (lambda s: s.price(71, 0.9), "spot: must be within the surface's range, 12 to 70"),
        (lambda s: s.price([30, np.nan], 0.9), r"spot\[1\]"),
        (lambda s: s.price(30, [0.5, 95]), r"probability\[1\].*use 0.95"),
        (lambda s: s.probability(30, -1), "budget"),
        (lambda s: s.price([30, 31], [0.1, 0.2, 0.3]), "does not pair up"),
        (lambda s: s.price(30, 0.9, time=0.5), r"times \(0, 0.75, 1\)"),
    ],
)
def test_it_never_extrapolates(surface, query, message):
    with pytest.raises(q.InvalidInputError, match=message):
        query(surface)


def test_too_many_tiles_are_refused_before_any_is_solved():
    with pytest.raises(q.LimitError, match="tiles"):
        q.solve(PAPER_PUT, times=[1 - 1e-9])


def test_progress_rises_to_one():
    seen = []
    q.solve(PAPER_PUT, times=[0.5], accuracy="fast", progress=seen.append)
    assert len(seen) > 10
    assert np.all(np.diff(seen) > -1e-12)
    assert seen[-1] == 1


@pytest.mark.parametrize("name", ["paper-put", "digital", "one-rate-straddle"])
def test_a_default_surface_is_small(name):
    assert len(q.solve(contract_of(CASES[name])).to_bytes()) < 300_000


def test_a_saved_surface_gives_the_same_numbers(surface, tmp_path):
    surface.save(tmp_path / "put.npz")
    loaded = q.Surface.load(tmp_path / "put.npz")
    assert (loaded.contract, loaded.times) == (PAPER_PUT, (0, 0.75, 1))
    assert loaded.price(31.5, 0.93, time=0.75) == surface.price(31.5, 0.93, time=0.75)
    assert [path.name for path in tmp_path.iterdir()] == ["put.npz"]


def test_damage_is_detected(surface):
    data, random = surface.to_bytes(), np.random.default_rng(0)
    damaged = [b"", b"PK", data[: len(data) // 2], data[:-1]]
    for at in random.integers(200, len(data) - 400, 30):
        damaged.append(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
    for blob in damaged:
        with pytest.raises(q.InvalidInputError, match="damaged"):
            q.Surface.from_bytes(blob)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (np.frombuffer(b'{"format_version": 99}', np.uint8), "version 99"),
        (np.array([{"format_version": 1}], dtype=object), "allow_pickle"),
    ],
)
def test_newer_formats_and_pickles_are_refused(header, message):
    file = io.BytesIO()
    np.savez(file, header=header)
    with pytest.raises(q.InvalidInputError, match=message):
        q.Surface.from_bytes(file.getvalue())


@pytest.mark.parametrize("member", ["header", "doubles", "singles"])
def test_surplus_data_is_refused_unread(surface, member):
    members, file = dict(np.load(io.BytesIO(surface.to_bytes()))), io.BytesIO()
    np.savez_compressed(file, **members)
    assert q.Surface.from_bytes(file.getvalue()).times == surface.times
    members[member] = np.pad(members[member], (0, 2**25 if member == "header" else 2**23))
    np.savez_compressed(file := io.BytesIO(), **members)
    with pytest.raises(q.InvalidInputError, match=f"{member} holds surplus data"):
        q.Surface.from_bytes(file.getvalue())


@pytest.mark.parametrize("name", ["4-policy", "4-held"])
def test_a_stored_policy_still_opens(name):
    data, points = stored_surface(name)
    surface = q.Surface.from_bytes(data)
    for time, spot, wealth, held, shares in points:
        assert surface.hedge(spot, wealth, time=time, shares_held=held) == pytest.approx(shares)


@pytest.mark.parametrize("version", [*STORED_VERSIONS, "3-flat"])
def test_every_format_version_still_opens(version):
    data, points = stored_surface(version)
    surface = q.Surface.from_bytes(data)
    for time, spot, probability, quote in points:
        read = surface.price(spot, probability, time=time).to_dict()
        assert {name: read[name] for name in quote} == pytest.approx(quote, rel=1e-9)
