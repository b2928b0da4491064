import pytest

from qhedge._api.internal import SOLVER_VERSION
from tests.solver.fingerprint import numbers, recorded


def test_the_numbers_change_only_with_the_solver_version():
    """Parts of the solver are in single precision, so machines differ by up to a few in 1e7."""
    advice, known = "raise SOLVER_VERSION, and run `make fingerprint`", recorded()
    assert known["version"] == SOLVER_VERSION, advice
    found = numbers()
    assert known["numbers"].keys() == found.keys(), advice
    for name, (price, shares, estimate) in found.items():
        was = known["numbers"][name]
        assert price == pytest.approx(was[0], rel=2e-6), advice
        assert [shares, estimate] == pytest.approx(was[1:], rel=5e-3), advice
