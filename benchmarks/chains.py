"""Fits to whole option chains: their speed, their misses, and how stable the hedge is."""

import argparse
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

import qhedge as q
import qhedge._models.calibration.fit as weights
from qhedge._api.internal import collecting_warnings
from tests.market_data import index_chain
from tests.oracles import quantlib

from .measure import Ratio, compared, in_turns, seconds
from .report import duration, table

# As an index has them: each trading day for five weeks, then fewer and fewer, up to five years
_DAYS = [day for day in range(3, 36) if day % 7 not in (1, 2)]
_DAYS += np.geomspace(38, 1800, 29).round().astype(int).tolist()
_WEIGHTS = "_BEND_PENALTY", "_LEAST_BEND_PENALTY", "_WING_PENALTY", "_CHANGE_PENALTY"


class Download(NamedTuple):
    quotes: pd.DataFrame
    spot: float
    rate: float

    def fit(self) -> q.Calibration:
        with collecting_warnings():
            market = {"lending_rate": self.rate}
            return q.calibrate(spot=self.spot, market=market, quotes=self.quotes)


def made_up(seed: int, quotes: int) -> Download:
    chain = index_chain.index_chain(seed, quotes // (2 * len(_DAYS)), _DAYS)
    return Download(chain, index_chain.QUOTED_SPOT, index_chain.RATE)


def ratios() -> Iterator[Ratio]:
    (yardstick,) = in_turns(quantlib.yardstick())
    usual, small, large = (
        statistics.median(seconds(made_up(seed, quotes).fit) for seed in range(3))
        for quotes in (17_000, 5_000, 50_000)
    )
    yield compared("a fit to 17,000 quotes of 54 expiries", usual, yardstick, 5000)
    measured = f"{duration(small)} to {duration(large)}"
    yield Ratio("5,000 to 50,000 quotes: time", measured, large / small, 12)


def outcome(download: Download, strike: float, maturity: float) -> list[str]:
    """Misses are against the quotes' own mid prices, in volatility points."""
    fits: list[q.Calibration] = []
    taken = seconds(lambda: fits.append(download.fit()))
    (fit,) = fits
    (yardstick,) = in_turns(quantlib.yardstick())

    def deviations(spots: object, times: object) -> np.ndarray:
        return np.abs(np.log(np.divide(spots, download.spot)) / (0.16 * np.sqrt(times)))

    quotes = download.quotes
    is_near = deviations(quotes.strike, quotes.maturity) < 1.6
    misses = 100 * np.abs(np.array(fit.errors, float)[is_near])
    local = fit.local_volatility
    likely = np.array(local.values)[deviations([local.spots], np.c_[list(local.times)]) < 3]
    contract = q.Contract(q.put(strike), maturity, q.Market(drift=0.07, **fit.market))
    with collecting_warnings():
        put = q.price(contract, spot=download.spot, probability=0.95)
    return [
        f"{len(fit.dropped):,} of {len(quotes):,}",
        f"{np.nanmedian(misses):.3f}",
        f"{fit.inside_spread:.1%}",
        f"{likely.min():.3f} to {likely.max():.2f}",
        f"{put.full_hedge_price:.1f}",
        f"{put.price:.1f} ± {put.error_estimate:.1f}",
        f"{put.shares:.3f}",
        f"{taken / yardstick:,.0f}",
    ]


def _read(options: argparse.Namespace) -> Download:
    """A file as yfinance writes it, with the columns option_type and expiration added."""
    file = pd.read_csv(options.chain)
    days = (pd.to_datetime(file.expiration) - pd.Timestamp(options.valuation_date)).dt.days
    quotes = file[["strike", "bid", "ask"]].assign(type=file.option_type, maturity=days / 365)
    return Download(quotes, options.spot, options.rate)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chain", type=Path, help="a real one, in place of the made-up one")
    parser.add_argument("--valuation-date")
    for name, default in (("spot", None), ("rate", None), ("strike", 5000), ("days", 322)):
        parser.add_argument(f"--{name}", type=float, default=default)
    parser.add_argument("--weights", action="store_true", help="also vary the penalty's weights")
    options = parser.parse_args()
    whole = _read(options) if options.chain else made_up(0, 17_000)
    of = partial(outcome, strike=options.strike, maturity=options.days / 365)

    quotes = whole.quotes
    parts = {
        "all": quotes,
        **{f"half, seed {seed}": quotes.sample(frac=0.5, random_state=seed) for seed in range(3)},
        "every other": quotes[::2],
        "without the first week": quotes[quotes.maturity > 7.5 / 365],
    }
    rows = [[name, *of(whole._replace(quotes=part))] for name, part in parts.items()]
    with patch("qhedge._api.calibrate.run.opening_of", return_value=None):
        for name in ("all", "without the first week"):
            rows.append([f"{name}; no opening row", *of(whole._replace(quotes=parts[name]))])
    for name in _WEIGHTS if options.weights else ():
        for factor in (0.1, 10):
            with patch.object(weights, name, factor * getattr(weights, name)):
                rows.append([f"{name} times {factor}", *of(whole)])
    columns = "dropped", "median miss", "inside spread", "table", "full price", "price", "shares"
    table("A put's 95% hedge on a fitted market", ["quotes", *columns, "QL"], rows)


if __name__ == "__main__":
    main()
