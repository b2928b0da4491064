"""What the service needs beyond the public names. It imports nothing else that is private."""

from .._api.backtest.trial import MAX_CLOSES
from .._api.calibrate import MAX_QUOTES
from .._api.solve import MAX_TIMES
from .._core.types import Accuracy
from .._engines import SOLVER_VERSION
from .._engines.choice import METHODS
from .._engines.options import MAX_CONTROLS
from .._instruments.basket import MAX_ASSETS
from .._markets.dividends import MAX_DIVIDENDS
from .._markets.term_structures import MAX_CURVE_NODES, MAX_TABLE_SPOTS, MAX_TABLE_TIMES
from .._results.measures import MEASURES
from . import surfaces
from .baskets import BasketQuestion
from .calls import Call
from .questions import Chunk, Question

LIMITS = {
    "controls": MAX_CONTROLS,
    "times": MAX_TIMES,
    "curve_nodes": MAX_CURVE_NODES,
    "table_times": MAX_TABLE_TIMES,
    "table_spots": MAX_TABLE_SPOTS,
    "dividends": MAX_DIVIDENDS,
    "quotes": MAX_QUOTES,
    "closes": MAX_CLOSES,
    "assets": MAX_ASSETS,
}
__all__ = [
    "LIMITS",
    "MEASURES",
    "METHODS",
    "SOLVER_VERSION",
    "Accuracy",
    "BasketQuestion",
    "Call",
    "Chunk",
    "Question",
    "surfaces",
]
