"""All that the service takes from the library beyond the public names. It may change.

A plan checks a call and estimates its cost before any work is done.
"""

from .._core.cost import Cost
from .._core.inputs import is_missing
from .._core.json_text import from_json, to_json
from .._core.types import Accuracy
from .._core.warnings import collecting_warnings
from .._engines import SOLVER_VERSION
from .._engines.basket.engine import BasketPlan
from .._engines.choice import METHODS
from .._engines.options import CRITERIA, MAX_CONTROLS, Options
from .._instruments.basket import MAX_ASSETS, basket_from_dict
from .._instruments.cohort import MAX_SCENARIOS
from .._instruments.contract import contract_from_dict, one_life
from .._instruments.payoff import described_payoff
from .._instruments.payoff_scales import natural_scales
from .._markets.dividends import MAX_DIVIDENDS
from .._markets.doubts import market_warnings
from .._markets.term_structures import MAX_CURVE_NODES, MAX_TABLE_SPOTS, MAX_TABLE_TIMES
from .._results.doubts import basket_warnings, error_warnings
from .._results.measures import MEASURES
from .._results.surface.storage import FORMAT_VERSION, POLICY_FORMAT, TILES_FORMAT, NewerFormatError
from .backtest.history import MAX_CLOSES
from .backtest.report import MAX_LEVELS
from .backtest.run import BacktestPlan
from .calibrate.quotes import MAX_QUOTES
from .calibrate.run import CalibrationPlan
from .quote_plan import QuotePlan
from .solve import MAX_TIMES, SolvePlan, quoted_policy_plan, surface_warnings
from .surface import in_other_units, policy_size, stored_quote, surface_bytes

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
    "scenarios": MAX_SCENARIOS,
    "levels": MAX_LEVELS,
}
__all__ = [  # noqa: RUF022 - by purpose
    # What a request may hold
    "CRITERIA",
    "LIMITS",
    "MEASURES",
    "METHODS",
    "Accuracy",
    "Options",
    "described_payoff",
    "is_missing",
    # Plans
    "BacktestPlan",
    "BasketPlan",
    "CalibrationPlan",
    "Cost",
    "QuotePlan",
    "SolvePlan",
    "quoted_policy_plan",
    # Warnings
    "collecting_warnings",
    "basket_warnings",
    "error_warnings",
    "market_warnings",
    "surface_warnings",
    # Calls and their results as stored bytes
    "FORMAT_VERSION",
    "POLICY_FORMAT",
    "SOLVER_VERSION",
    "TILES_FORMAT",
    "NewerFormatError",
    "basket_from_dict",
    "contract_from_dict",
    "from_json",
    "policy_size",
    "stored_quote",
    "surface_bytes",
    "to_json",
    # One surface for every strike, size and cohort
    "in_other_units",
    "natural_scales",
    "one_life",
]
