"""A cohort's greeks, from one life's."""

from collections.abc import Callable

import numpy as np

from ..._core.types import Array
from ..._results.measures import FIGURES, Figures
from ..._results.quote import Quote
from .quotes import CohortSlice

# Bumps of the spot, in deviations. The widest keeps gamma far above the prices' noise. The free
# probability moves by less than half a bump, so one of at most p - p0 avoids the kink there.
_WIDEST_BUMP = 0.1
_NARROWEST_BUMP = 0.002
GAMMA_SPOTS = 3


def cohort_greeks(
    cohort: CohortSlice,
    life_greeks: Callable[[Array, Array], Figures],
    spots: Array,
    quote: Quote[Array],
    deviation: float,
) -> Figures:
    """`life_greeks` takes spots and probabilities. `deviation` is that of the final log spot.

    First derivatives add up over the layers: see `Sensitivities`. Gamma does not, since the layers'
    probabilities move with the spot. It is a second difference of the cohort's own prices.
    """
    read_at, weights = cohort.split(spots, quote.probability, is_budget=False).sensitivities
    pairs = np.column_stack([np.repeat(spots, read_at.shape[1]), read_at.ravel()])
    distinct, places = np.unique(pairs, axis=0, return_inverse=True)
    of_life = life_greeks(distinct[:, 0], distinct[:, 1])
    greeks = {
        name: (of_life[name][places].reshape(weights.shape) * weights).sum(axis=1)
        for name in FIGURES["greeks"]
    }
    if len(cohort.layers.lives) > 1:
        greeks["gamma"] = _gamma(cohort, spots, quote, deviation)
    return greeks


def _gamma(cohort: CohortSlice, spots: Array, quote: Quote[Array], deviation: float) -> Array:
    bumps = np.clip(quote.probability - quote.free_probability, _NARROWEST_BUMP, _WIDEST_BUMP)
    bumps = np.where(quote.probability < 1, bumps, _WIDEST_BUMP)
    steps = bumps * min(deviation, 1.0) * spots
    near_spots = np.concatenate([spots - steps, spots, spots + steps])
    prices = cohort.price(near_spots, np.tile(quote.probability, GAMMA_SPOTS)).price
    below, today, above = prices.reshape(GAMMA_SPOTS, -1)
    return np.asarray(np.where(today > 0, (below - 2 * today + above) / steps**2, 0.0))
