"""The three arguments of a quote, each with its rule."""

from .._core.checks import check_non_negative, check_price, check_probability
from .._core.points import Argument


def spot_argument(values: object) -> Argument:
    return Argument("spot", values, check_price)


def probability_argument(values: object) -> Argument:
    return Argument("probability", values, check_probability)


def budget_argument(values: object) -> Argument:
    return Argument("budget", values, check_non_negative)
