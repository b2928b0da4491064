"""Greeks of a book, from copies of it in bumped markets that are all priced in one pass."""

import numpy as np

from ...._core.types import Array
from ...._markets.coefficients import Shift
from ...._numerics.floating import TINY
from ...._results.measures import Greeks
from ...bumps import BUMPED_MARKETS, bump_sizes, bumps, greeks_from_bumps
from .book import Book
from .capped import replication_of
from .replication import Choices, Quoted

_BUMP = 1e-4  # small, since prices are smooth, and far above rounding
# Bumps of the spot for gamma, in deviations. The closed form takes the narrow ones. The premium is
# linear between the spots at which a node changes its corner, and needs the wide ones.
_NARROW = 1e-3
_WIDE = 0.1
_SPOT_BUMPS = -_NARROW, _NARROW, -_WIDE, _WIDE
GREEK_COPIES = BUMPED_MARKETS + len(_SPOT_BUMPS)


def book_greeks(book: Book, quoted: Quoted) -> Greeks[Array]:
    """At the probabilities of the quotes, and with their lattices."""
    probability = quoted.quote.probability
    sizes = bump_sizes(_BUMP, book.market.volatility, book.maturity)
    spot_moves = np.outer(_SPOT_BUMPS, np.minimum(book.deviation, 1.0))

    # A hedge that is a share of the full hedge is bumped as that, and scaled afterwards.
    is_share = quoted.even_share < 1
    priced_at = np.where(is_share, 1.0, probability)
    # At one rate all corners tie. The one to keep is the one that wins once borrowing costs more.
    with_spread = book.shifted(Shift(borrowing=sizes.borrowing))
    choices = quoted.choices._replace(corner=replication_of(with_spread, priced_at).choices.corner)

    copies = replication_of(
        _bumped_copies(book, sizes, spot_moves),
        np.tile(priced_at, GREEK_COPIES),
        Choices._make(np.tile(choice, GREEK_COPIES) for choice in choices),
    )
    free = copies.reference.hedges.free_probability.reshape(GREEK_COPIES, -1)
    share = np.where(is_share, (probability - free) / np.maximum(1 - free, TINY), 1.0)
    closed_forms = share * copies.reference_price().reshape(GREEK_COPIES, -1)
    premiums = share * copies.premium_price().reshape(GREEK_COPIES, -1)

    narrow_down, narrow_up, _, _ = closed_forms[BUMPED_MARKETS:]
    _, _, wide_down, wide_up = premiums[BUMPED_MARKETS:]
    _, narrow, _, wide = spot_moves * book.spot
    gamma = (narrow_down + narrow_up - 2 * closed_forms[0]) / np.square(narrow)
    gamma += (wide_down + wide_up - 2 * premiums[0]) / np.square(wide)
    return greeks_from_bumps(list(closed_forms + premiums), sizes, gamma)


def _bumped_copies(book: Book, sizes: Shift, spot_moves: Array) -> Book:
    """The book in each bumped market, and then with its spots moved by each of these shares."""
    shifts = bumps(sizes)
    shifts += [shifts[0]] * len(spot_moves)
    shift = Shift._make(np.concatenate(by_copy) for by_copy in zip(*shifts, strict=True))
    moves = np.concatenate([np.zeros(BUMPED_MARKETS * book.size), spot_moves.ravel()])
    copies = book.repeated(GREEK_COPIES).shifted(shift)
    return copies._replace(spot=copies.spot * (1 + moves))
