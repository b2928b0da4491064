"""What a direct quote is expected to take."""

from collections.abc import Collection

from ...._core.cost import Cost, megabytes_for, seconds_for
from ...._instruments.contract import Contract
from ...._models.flat_model import flat_model
from .greeks import GREEK_COPIES
from .lattice import hardness_of

_BUDGET_PASSES = 4  # the usual rounds of the search for a probability
_CAP_PASSES = 3  # beside the quote's own: for the full price, and two for the delta
_GREEK_PASSES = 2  # one chooses the corner, and one prices all the bumped trades


def quote_cost(contract: Contract, measures: Collection[str], *, is_budget: bool) -> Cost:
    """A pass prices a whole book. Each trade in it adds work for each piece of its payoff."""
    passes = 1 + _BUDGET_PASSES * is_budget
    if contract.max_shortfall is not None:
        passes *= 1 + _CAP_PASSES
    trades = passes  # that are priced for this one, over all passes
    if "greeks" in measures:
        passes += _GREEK_PASSES
        trades += GREEK_COPIES

    model = flat_model(contract)
    hardness = hardness_of(model) if model.friction else 0.0
    pieces = len(contract.payoff.slopes)
    shared = seconds_for(direct_pass=passes, direct_lattice_pass=passes * hardness)
    own = seconds_for(
        direct_piece=trades * pieces,
        direct_lattice=trades * hardness,
        direct_lattice_piece=trades * hardness * pieces,
    )
    return Cost(
        seconds=shared + own,
        megabytes=megabytes_for(direct_piece=trades * pieces),
        shared_seconds=shared,
    )
