"""Many tridiagonal systems at once.

LAPACK eliminates one unknown after another, and each waits for the division before it. Cyclic
reduction removes every other row of all systems in a few array operations, which is faster while
the arrays are large. It does not pivot: the matrices must be those of an implicit diffusion step.
"""

import numpy as np
from scipy.linalg.lapack import sgtsv

from .._core.types import Single

_LARGE = 3000  # unknowns in all


def solve_columns(below: Single, middle: Single, above: Single, right: Single) -> Single:
    """Each column is a system. The first row of `below` and the last of `above` must be 0."""
    if right.size < _LARGE or len(right) < 4:
        # Those zeros keep the systems apart when they are laid end to end.
        low, diagonal, high, flat = (x.T.flatten() for x in (below, middle, above, right))
        solved: Single = sgtsv(low[1:], diagonal, high[:-1], flat, 1, 1, 1, 1)[3]
        return solved.reshape(right.shape[::-1]).T
    # An even row's unknown is  even - by_last * (the one before) - by_next * (the one after).
    scale: Single = np.reciprocal(middle[::2])
    by_last, by_next, even = below[::2] * scale, above[::2] * scale, right[::2] * scale
    odds, inner = len(right) // 2, len(even) - 1  # odd rows, and those with an even row after them
    back, ahead = -below[1::2], -above[1::2]
    diagonal, rest = back * by_next[:odds], back * even[:odds]
    diagonal += middle[1::2]
    rest += right[1::2]
    diagonal[:inner] += ahead[:inner] * by_last[1:]
    rest[:inner] += ahead[:inner] * even[1:]
    back *= by_last[:odds]
    ahead[:inner] *= by_next[1:]
    odd = np.ascontiguousarray(solve_columns(back, diagonal, ahead, rest))
    even[:odds] -= by_next[:odds] * odd
    even[1:] -= by_last[1:] * odd[:inner]
    solved = np.empty(right.shape, np.float32)
    solved[::2], solved[1::2] = even, odd
    return solved
