"""The best trade on one date, given the mean loss G(a, z) that follows from each position a.

z is the surplus, or wealth less the full hedge's value, in steps of its grid. Trading from a to b
costs k * |b - a| of those steps, so the loss before trading is

    H(a, z) = min over b of  G(b, z - k * |b - a|).

Positions are counted from the full hedge's. For purchases put u = z + k * a. Then that is a running
minimum over b > a of G(b, u - k * b), and its best b for each u is the band's lower edge. Sales
mirror that. So there is no search over pairs of positions.

Tables have the axes (node, position, surplus), and positions rise.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core.types import Array, Single
from ..._results.surface.policy import NOTHING, Codes

# The full hedge is held unless another position lowers the loss by more than this, which is twenty
# times its rounding in single precision.
_TIE = 2e-6


class BestTrades(NamedTuple):
    losses: Single  # H. Without a cost the position held is immaterial, and its axis has length 1.
    # The lower and the upper edge of the no-trade band, as codes of positions with the axes (node,
    # surplus). Without a cost the band has no width, and there is one edge.
    edges: list[Codes]


def free_trades(losses: Single, codes: Codes) -> BestTrades:
    """Without a cost. `codes` has the axes (node, position)."""
    return BestTrades(losses=losses.min(axis=1, keepdims=True), edges=[_best_codes(losses, codes)])


def costly_trades(losses: Single, codes: Codes, costs: Array, slope: float) -> BestTrades:
    """`costs` is k * a, by node and position. Below the grid, losses rise by `slope` each step."""
    buying = _shifted(losses, -costs, slope)
    selling = _shifted(losses, costs, slope)
    edges = [_best_codes(buying, codes), _best_codes(selling, codes)]

    positions = losses.shape[1]
    for position in range(1, positions):
        mirrored = positions - 1 - position
        np.minimum(buying[:, mirrored], buying[:, mirrored + 1], out=buying[:, mirrored])
        np.minimum(selling[:, position], selling[:, position - 1], out=selling[:, position])
    best = losses.copy()
    np.minimum(best[:, :-1], _shifted(buying[:, 1:], costs[:, :-1], slope), out=best[:, :-1])
    np.minimum(best[:, 1:], _shifted(selling[:, :-1], -costs[:, 1:], slope), out=best[:, 1:])
    return BestTrades(losses=best, edges=edges)


def _best_codes(losses: Single, codes: Codes) -> Codes:
    """The code of the position with the least loss, for each node and surplus.

    Only some codes were tried. So the best of them is moved to the vertex of the parabola through
    its loss and those of its two neighbours.
    """
    nodes, positions, count = losses.shape
    middle = positions // 2  # the full hedge
    best = losses.argmin(axis=1)
    node = np.arange(nodes)[:, None]
    inner = best.clip(1, positions - 2)
    places = (node * positions + inner) * count + np.arange(count)
    below, at, above = (losses.take(places + side * count) for side in (-1, 0, 1))

    bend = below - 2 * at + above
    vertex = (below - above) / (2 * np.maximum(bend, _TIE))  # in positions tried, from the best
    chosen = codes[node, best]
    codes_apart = (codes[node, inner + 1].astype(np.intp) - codes[node, inner - 1]) / 2
    # No parabola is used at either end, nor through NOTHING, which is off the scale of the codes.
    is_nothing = codes == NOTHING
    has_nothing = is_nothing[:, :-2] | is_nothing[:, 1:-1] | is_nothing[:, 2:]
    is_smooth = (best == inner) & ~has_nothing[node, inner - 1]
    refined = chosen + np.rint(vertex * codes_apart * is_smooth).astype(np.int8)
    is_tie = losses[:, middle] <= losses.min(axis=1) + _TIE
    return np.asarray(refined * ~is_tie)  # a tie gives the code 0, which is the full hedge


def _shifted(losses: Single, by: Array, slope: float) -> Single:
    """Each row of surpluses, read `by` steps further along. `by` has an entry for each row."""
    nodes, positions, count = losses.shape
    by = by.clip(-count, count)
    margin = int(np.abs(by).max()) + 1
    padded = np.empty((nodes, positions, count + 2 * margin), np.float32)
    padded[..., :margin] = losses[..., :1] + slope * np.arange(margin, 0, -1)
    padded[..., margin:-margin] = losses
    padded[..., -margin:] = losses[..., -1:]

    whole = np.floor(by)
    windows = sliding_window_view(padded, count + 1, axis=2)
    rows = windows[np.arange(nodes)[:, None], np.arange(positions), whole.astype(np.intp) + margin]
    shifted: Single = np.diff(rows)
    shifted *= (by - whole).astype(np.float32)[..., None]
    shifted += rows[..., :-1]
    return shifted
