"""Many tridiagonal systems at once.

LAPACK eliminates one unknown after another, and each waits for the division before it. Cyclic
reduction (Hockney, 1965) removes every other row of all systems in a few array operations, which
is faster while the arrays are large. It does not pivot: the matrices must be those of an implicit
diffusion step.
"""

import numpy as np
from scipy.linalg.lapack import sgtsv

from .._core.types import Single

_LARGE = 3000  # unknowns in all, below which LAPACK is the faster


def solve_columns(below: Single, middle: Single, above: Single, right: Single) -> Single:
    """Solves  below[i] * x[i - 1] + middle[i] * x[i] + above[i] * x[i + 1] = right[i].

    All arrays have the axes (i, system). The first row of `below` and the last of `above` must
    be 0.
    """
    if right.size < _LARGE or len(right) < 4:
        return _by_lapack(below, middle, above, right)

    # An even row says that its x is  even - by_before * (the x before) - by_after * (the x after).
    scale: Single = np.reciprocal(middle[::2])
    by_before = below[::2] * scale
    by_after = above[::2] * scale
    even = right[::2] * scale

    # Putting that into the odd rows leaves a tridiagonal system of those alone. Each has an even
    # row before it, and the first `inner` of them have one after it too.
    odds = len(right) // 2
    inner = len(even) - 1
    odd_below = -below[1::2]
    odd_above = -above[1::2]
    odd_middle = odd_below * by_after[:odds]
    odd_middle += middle[1::2]
    odd_middle[:inner] += odd_above[:inner] * by_before[1:]
    odd_right = odd_below * even[:odds]
    odd_right += right[1::2]
    odd_right[:inner] += odd_above[:inner] * even[1:]
    odd_below *= by_before[:odds]
    odd_above[:inner] *= by_after[1:]
    odd = np.ascontiguousarray(solve_columns(odd_below, odd_middle, odd_above, odd_right))

    even[:odds] -= by_after[:odds] * odd
    even[1:] -= by_before[1:] * odd[:inner]
    solved = np.empty(right.shape, np.float32)
    solved[::2] = even
    solved[1::2] = odd
    return solved


def _by_lapack(below: Single, middle: Single, above: Single, right: Single) -> Single:
    """As one long system. The zeros at the ends of `below` and `above` keep its parts apart.

    LAPACK's status is not read: it reports only a singular matrix, which callers must not pass.
    """
    solved: Single = sgtsv(
        below.T.flatten()[1:],
        middle.T.flatten(),
        above.T.flatten()[:-1],
        right.T.flatten(),
        overwrite_dl=True,
        overwrite_d=True,
        overwrite_du=True,
        overwrite_b=True,
    )[3]
    return solved.reshape(right.shape[::-1]).T
