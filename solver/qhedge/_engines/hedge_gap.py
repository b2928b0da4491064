"""How far the hedge of a nearly optimal set of outcomes can lie from the optimal hedge.

Let `mass` be the price of the outcomes at the set's edge, per unit of their log cost. If frictions
shift those costs by e, the best set changes by outcomes that are worth  mass * e.  The hedge moves
by about that much per deviation of the spot. But the price moves only by about  mass * e**2,  since
what is swapped costs nearly the same. So a gap in the price goes with  sqrt(gap * mass)  in the
hedge: one of 0.1% of the price can hide one of 3%.
"""

import numpy as np

from .._core.types import Array


def exposure_gap(
    gap: Array | float, mass: Array | float, price: Array | float, most: Array | float
) -> Array:
    """In money per deviation of the log spot. `gap` is an upper estimate of that in the price.

    The price itself is added to the mass, since paths far from the edge can change sides too. Where
    all outcomes cost the same the mass has no bound, and the hedges differ by up to `most`.
    """
    return np.asarray(np.minimum(np.sqrt(np.maximum(gap, 0.0)) * np.sqrt(mass + price), most))
