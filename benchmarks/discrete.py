"""The discrete hedge: its speed, and what it delivers on simulated paths and on real closes."""

import argparse
import math
import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import qhedge as q
from qhedge._api.internal import collecting_warnings
from qhedge._engines.discrete.trials import PATHS
from qhedge._simulation.statistics import Settlement
from tests.oracles import quantlib
from tests.references import VARYING, contract_of
from tests.servers import Service
from tests.service.bodies import PAPER

from .measure import Ratio, compared, in_fresh_process, in_turns
from .report import table

PUT = q.Contract(q.put(30), 1, q.Market(volatility=0.25, drift=0.05, lending_rate=0))
_SKEW = contract_of(VARYING["skew-put"])
SKEW = replace(_SKEW, market=replace(_SKEW.market, dividend_yield=0, borrowing_rate=0.04))
CALL = q.Contract(q.call(1), 20 / 250, q.Market(volatility=0.2, drift=0, lending_rate=0))
_NOTEBOOK = q.Contract(
    q.put(100), 60 / 260, q.Market(volatility=0.1952, drift=0.1083, lending_rate=0.02)
)
_NEW_PATHS = 200_000


class Case(NamedTuple):
    """A hedge, and the capital that it should match or beat."""

    name: str
    contract: q.Contract = PUT
    spot: float = 30
    dates: int = 52
    probability: float = 0.95
    cost: float = 0.0
    criterion: str = "probability"
    share_range: tuple[float, float] | None = None
    reference: float = math.nan

    @property
    def options(self) -> dict:
        return {
            "method": "discrete",
            "rebalances": self.dates,
            "transaction_cost": self.cost,
            "criterion": self.criterion,
            "share_range": self.share_range,
        }

    def quote(self) -> q.Quote:
        with collecting_warnings():
            return q.price(
                self.contract, spot=self.spot, probability=self.probability, **self.options
            )


_CALL = partial(Case, contract=CALL, spot=1, dates=20, criterion="cvar")
# A separate prototype of the programme achieved these on new paths. They are good to about 1%.
PROTOTYPE = [
    Case("probability", reference=2.90),
    Case("probability", cost=0.001, reference=2.97),
    Case("probability", cost=0.005, reference=3.25),
    Case("positions from -1 to 0", cost=0.001, share_range=(-1, 0), reference=3.19),
    Case("a cap of 3", replace(PUT, max_shortfall=3), cost=0.001, reference=3.27),
    Case("a cap of 1", replace(PUT, max_shortfall=1), cost=0.001, reference=3.44),
    Case("CVaR", criterion="cvar", reference=3.67),
    Case("CVaR", criterion="cvar", cost=0.005, reference=4.01),
    Case("a skew", SKEW, 100, cost=0.001, reference=5.92),
    Case("a skew, CVaR", SKEW, 100, cost=0.001, criterion="cvar", reference=8.48),
]
# Deep hedging's best: three runs of pfhedge 0.23, and Carbonneau and Godin's notebook
PEERS = [
    _CALL("pfhedge's call", cost=0.0001, reference=0.03279),
    _CALL("pfhedge's call", cost=0.002, reference=0.03526),
    _CALL("pfhedge's call, p = 0.5", cost=0.002, probability=0.5, reference=0.02912),
    Case("the notebook's put", _NOTEBOOK, 100, 60, criterion="cvar", reference=4.279),
]


def ratios() -> Iterator[Ratio]:
    def at_volatilities(case: Case) -> list[Case]:
        markets = (replace(PUT.market, volatility=v) for v in (0.15, 0.25, 0.4))
        return [case._replace(contract=replace(PUT, market=market)) for market in markets]

    for name, cases, target in (
        ("52 dates", at_volatilities(Case("")), 3000),
        ("52 dates with costs", at_volatilities(Case("", cost=0.001)), 5000),
        ("52 dates with costs, on a skew", PROTOTYPE[-2:], 10_000),
        ("252 dates", [Case("", dates=252)], 15_000),
        ("252 dates with costs", [Case("", dates=252, cost=0.001)], 50_000),
    ):
        times, megabytes = zip(*(in_fresh_process(case.quote) for case in cases), strict=True)
        (yardstick,) = in_turns(quantlib.yardstick(), rounds=50)
        yield compared(f"discrete, {name}", statistics.median(times), yardstick, target)
    yield Ratio(f"discrete, {name}: memory", "whole process", megabytes[0], 1000, unit=" MB")

    body = PAPER | {"method": "discrete", "rebalances": 52, "transaction_cost": 0.001}
    point = {"time": 0.5, "spots": [29], "wealths": [2.5], "shares_held": [-0.4]}
    with Service() as service:
        path = f"/v1/surfaces/{service.ok('/v1/price', body)['surface_id']}"
        size = len(service.get(f"{path}/grid?format=npz").content) / 1e6
        yield Ratio("a stored policy of 52 dates", "with costs", size, 5, unit=" MB")
        look_up = partial(service.ok, f"{path}/hedge", point)
        times = in_turns(look_up, partial(service.ok, "/v1/price", PAPER), rounds=500)
        yield compared("one look-up of it, against a cached quote", *times, 1.25)


def new_losses(case: Case, quote: q.Quote) -> tuple[np.ndarray, np.ndarray]:
    """On paths of their own: the hedge's losses, and those of a delta hedge from the full price."""
    shown = []
    keep = patch.object(
        Settlement, "outcome", lambda one, *_: shown.append(one.payoffs - one.wealth)
    )
    with collecting_warnings(), keep:
        asked = {"spot": case.spot, "probability": case.probability, **case.options}
        assert q.backtest(case.contract, paths=_NEW_PATHS, seed=7, **asked).price == quote.price
    own, of_delta, _unhedged = shown
    return own, of_delta


def margin(case: Case, losses: np.ndarray) -> float:
    """By how many standard errors the promise is kept, those of setting the capital included."""
    p = case.probability
    paths = 1 / (1 / len(losses) + 1 / PATHS)
    if case.criterion == "cvar":
        threshold = np.quantile(losses, p)
        terms = threshold + np.maximum(losses - threshold, 0) / (1 - p)
        return -terms.mean() / (terms.std() / math.sqrt(paths) or math.inf)
    margins = [(np.mean(losses <= 1e-9) - p) / math.sqrt(p * (1 - p) / paths)]
    if (cap := case.contract.max_shortfall) is not None:
        margins.append((0.001 - np.mean(losses > cap)) / math.sqrt(0.001 / paths))
    return min(margins)


def row(case: Case) -> list[object]:
    """The delta hedge gets the least cushion, in cash, that meets the same criterion."""
    quote = case.quote()
    own, of_delta = new_losses(case, quote)
    tail = round(len(own) * (1 - case.probability))
    worst = np.sort(of_delta)[-tail:]
    cushion = worst.mean() if case.criterion == "cvar" else worst[0]
    if (cap := case.contract.max_shortfall) is not None:
        cushion = max(cushion, np.quantile(of_delta, 0.999) - cap)
    discount = math.exp(-case.contract.market.lending_rate * case.contract.maturity)
    return [
        case.name,
        case.cost,
        f"{quote.price:.4g}",
        f"{case.reference:.4g}",
        f"{np.mean(own <= 1e-9):.4f}",
        f"{np.sort(own)[-tail:].clip(0).mean():.2g}",
        f"{margin(case, own):+.1f}",
        f"{quote.full_hedge_price + discount * cushion:.4g}",
        f"{(worst - cushion).clip(0).mean():.2g}",
    ]


def mixed(seed: int) -> Case:
    """Any payoff, market, cost, limit and criterion."""
    random = np.random.default_rng(seed)
    strike, rate = random.uniform(90, 110), random.uniform(0, 0.05)
    volatility, maturity = random.uniform(0.15, 0.45), random.uniform(0.25, 3)
    payoffs = (
        q.put(strike),
        q.call(strike),
        q.call(strike) - q.call(strike + 15),
        q.digital_put(strike, 20),
    )
    skew = q.LocalTable([maturity], [60, 100, 150], [volatility * np.array([1.6, 1, 0.8])])
    drifts = q.LocalTable([maturity], [60, 150], [[rate + 0.08, rate + 0.02]])
    shapes = [
        {"volatility": volatility},
        {"local_volatility": skew},
        {"curves": {"volatility": q.Curve([0.3, 3], [1.1 * volatility, volatility])}},
        {
            "volatility": volatility,
            "dividends": [q.Dividend(0.2, 2), q.Dividend(0.7, fraction=0.02)],
        },
        {"local_volatility": skew, "local_drift": drifts, "drift": None},
    ]
    numbers = {
        "drift": rate + random.uniform(0, 0.06),
        "lending_rate": rate,
        "borrowing_rate": rate + random.uniform(0.005, 0.04),
        "dividend_yield": random.uniform(0, 0.03),
        "short_fee": random.uniform(0, 0.02),
    }
    cap = random.uniform(3, 10) if seed % 3 == 1 else None
    return Case(
        name=f"seed {seed}",
        contract=q.Contract(
            payoffs[seed % 4], maturity, q.Market(**numbers | shapes[seed % 5]), cap
        ),
        spot=100,
        dates=int(random.choice([4, 12, 26])),
        probability=random.choice([0.85, 0.9, 0.95, 0.99]),
        cost=random.choice([0, 0.001, 0.005]),
        criterion="cvar" if seed % 3 == 2 else "probability",
        share_range=((-1, 0) if seed % 4 in (0, 3) else (0, 1)) if random.random() < 0.4 else None,
    )


def on_closes(path: Path) -> None:
    """A quarter's put at the money, hedged daily, at the volatility and drift of the whole
    series."""
    closes = np.loadtxt(path)
    moves = np.diff(np.log(closes))
    volatility = moves.std() * math.sqrt(252)
    market = q.Market(
        volatility=volatility, drift=252 * moves.mean() + volatility**2 / 2, lending_rate=0
    )
    given = {"spot": 100, "probability": 0.95, "rebalances": 63, "history": closes}
    rows = []
    for method in ("auto", "discrete"):
        result = q.backtest(q.Contract(q.put(100), 0.25, market), method=method, **given)
        rows.append(
            [method, *_cells(result.risk.hedge), f"{result.success_rate_standard_error:.3f}"]
        )
    rows.append(["full delta hedge", *_cells(result.risk.delta_hedge), ""])
    header = ["hedge", "capital", "no shortfall", "in debt", "CVaR 95%", "standard error"]
    table(f"{result.risk.paths} windows, volatility {volatility:.3f}", header, rows)


def _cells(outcome) -> list[str]:
    return [
        f"{v:.3f}"
        for v in (outcome.price, outcome.success_rate, outcome.debt_rate, outcome.cvar_95)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--closes", type=Path, help="a text file with a daily close on each line")
    if path := parser.parse_args().closes:
        on_closes(path)
        return
    header = ["hedge", "cost", "capital", "reference", "no shortfall", "tail", "margin"]
    header += ["delta's capital", "its tail"]
    with ProcessPoolExecutor() as pool:
        for title, cases in (
            ("Against the prototype", PROTOTYPE),
            ("Against deep hedging", PEERS),
            ("By the dates", [Case(f"{n} dates", dates=n) for n in (12, 252)]),
            ("Seeded contracts", map(mixed, range(20))),
        ):
            table(title, header, list(pool.map(row, cases)))


if __name__ == "__main__":
    main()
