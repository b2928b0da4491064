"""Cyclic reduction, against dense solves."""

import numpy as np
import pytest

from qhedge._numerics.tridiagonal import solve_columns


@pytest.mark.parametrize("shape", [(3, 2000), (12, 20), (64, 200), (101, 300), (47, 1500)])
@pytest.mark.parametrize("convection", [0.0, 30.0])
def test_each_column_is_solved_by_itself(shape, convection):
    random = np.random.default_rng(0)
    diffusion, drift = 10 * random.random(shape), convection * random.uniform(-1, 1, shape[1])
    below, middle, above = drift - diffusion, 1 + 2 * diffusion, -drift - diffusion
    below[0] = above[-1] = 0
    right = random.normal(size=shape)
    solved = solve_columns(*(x.astype(np.float32) for x in (below, middle, above, right)))
    for j in (0, 1, shape[1] // 2, -1):
        matrix = np.diag(below[1:, j], -1) + np.diag(middle[:, j]) + np.diag(above[:-1, j], 1)
        assert solved[:, j] == pytest.approx(np.linalg.solve(matrix, right[:, j]), abs=1e-5)
