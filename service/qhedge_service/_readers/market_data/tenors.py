"""Tenors such as 3M or "1 Yr", and the zero rates that par yields at such tenors imply."""

import re

import numpy as np

_TERM = r"(\d+(?:\.\d+)?)[\s_-]*(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)"
DAYS_A_YEAR = 365
_YEARS = {"d": 1 / DAYS_A_YEAR, "w": 7 / DAYS_A_YEAR, "m": 1 / 12, "y": 1.0}
_NAMED = {"on": "1d", "o/n": "1d", "overnight": "1d", "tn": "2d", "t/n": "2d"}
_SERIES = re.compile(r"(?:dgs|sr_)(\d+)(mo|m|y)?")  # as FRED and the ECB name their yields
_COUPON_PERIOD = 0.5  # years, as the US Treasury's


def years_of(tenor: object) -> float | None:
    """None for what is no tenor. One of several terms, such as 1Y6M, is their sum."""
    text = str(tenor).lower()
    text = _NAMED.get(text, text)
    if series := _SERIES.fullmatch(text):
        text = series[1] + (series[2] or "y")
    if not re.fullmatch(rf"({_TERM}\s*){{1,3}}", text):
        return None
    return sum(float(count) * _YEARS[unit[0]] for count, unit in re.findall(_TERM, text))


def zero_rates(times: list[float], par_yields: list[float]) -> list[float]:
    """Continuous ones, from the yields y of bonds that cost 1 and pay y / 2 twice a year.

    Up to the first coupon, interest is simple. After it, each coupon date's discount factor D
    follows from those before, with y linear between the times, which rise:

        1 = (y / 2) * (the sum of the earlier D) + (1 + y / 2) * D.
    """
    dates = _COUPON_PERIOD * np.arange(1, np.ceil(times[-1] / _COUPON_PERIOD) + 1)
    factors: list[float] = []
    for coupon in _COUPON_PERIOD * np.interp(dates, times, par_yields):
        factors.append((1 - coupon * sum(factors)) / (1 + coupon))
    of_bonds = np.interp(times, dates, -np.log(factors))
    of_bills = np.log1p(np.multiply(par_yields, np.minimum(times, _COUPON_PERIOD)))
    totals = np.where(np.less_equal(times, _COUPON_PERIOD), of_bills, of_bonds)
    return list(map(float, totals / times))
