"""The linear system of a PCPT step, against a dense solve."""

import numpy as np
import pytest

from qhedge._engines.pcpt.system import SymmetricSystem, System, factorise


@pytest.mark.parametrize(
    ("below", "above", "kind"),
    [
        (0.4, 0.4, SymmetricSystem),
        (0.5, 0.9, SymmetricSystem),
        (5.0, 3.0, SymmetricSystem),
        (1e-3, 1.0, System),
        (1.0, 1e-3, System),
    ],
)
def test_agrees_with_a_dense_solve(below, above, kind):
    fixed = np.zeros(300, dtype=bool)
    fixed[[0, 1, 3, 6, 7, 8, 40, 299]] = True
    stencil = (below + above) * np.eye(300) - below * np.eye(300, k=-1) - above * np.eye(300, k=1)
    right = np.random.default_rng(0).uniform(1, 2, 300)
    expected = np.linalg.solve(np.eye(300) + ~fixed[:, None] * stencil, right)
    system = factorise(fixed, below, above)
    assert isinstance(system, kind)
    np.testing.assert_allclose(system.solve(right), expected, rtol=1e-11)
