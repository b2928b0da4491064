"""The discrete hedge beside a deep hedge that pfhedge trains, in one run.

It needs `pip install torch pfhedge`, which nothing else here does. Both hedges pay for their first
purchase, leave the last position open, and run on one thread.
"""

import argparse
import time
import warnings

import torch
from pfhedge.instruments import BrownianStock, EuropeanOption
from pfhedge.nn import ExpectedShortfall, Hedger, MultiLayerPerceptron

import qhedge as q

from .report import table

_DATES, _MATURITY, _VOLATILITY = 20, 20 / 250, 0.2
_FEATURES = ["log_moneyness", "time_to_maturity", "volatility", "prev_hedge"]
_TRAINING_PATHS = 10_000
_NEW_PATHS = 400_000


def deep_hedge(cost: float, probability: float, epochs: int) -> tuple[float, float]:
    """The CVaR of its loss on new paths, which at a rate of 0 is its capital; and its seconds."""
    torch.manual_seed(0)
    call = EuropeanOption(BrownianStock(sigma=_VOLATILITY, cost=cost), maturity=_MATURITY)
    hedger = Hedger(MultiLayerPerceptron(), _FEATURES, ExpectedShortfall(1 - probability))
    started = time.process_time()
    hedger.fit(call, n_epochs=epochs, n_paths=_TRAINING_PATHS, verbose=False, validation=False)
    taken = time.process_time() - started
    return hedger.compute_loss(call, n_paths=_NEW_PATHS, enable_grad=False).item(), taken


def programme(cost: float, probability: float) -> tuple[float, float]:
    market = q.Market(volatility=_VOLATILITY, drift=0, lending_rate=0)
    options = {"method": "discrete", "rebalances": _DATES, "criterion": "cvar"}
    call = q.Contract(q.call(1), _MATURITY, market)
    started = time.process_time()
    quote = q.price(call, spot=1, probability=probability, transaction_cost=cost, **options)
    return quote.price, time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epochs", type=int, nargs="+", default=[200, 1500])
    parser.add_argument("--cost", type=float, default=0.002)
    parser.add_argument("--probability", type=float, default=0.95)
    options = parser.parse_args()
    torch.set_num_threads(1)
    warnings.simplefilter("ignore", q.QHedgeWarning)
    rows = []
    for epochs in options.epochs:
        theirs, training = deep_hedge(options.cost, options.probability, epochs)
        ours, solving = programme(options.cost, options.probability)
        times = f"{training:.0f} s", f"{solving:.2f} s", f"1/{training / solving:.0f}"
        rows.append([epochs, f"{theirs:.5f}", f"{ours:.5f}", *times])
    header = ["epochs", "pfhedge", "discrete", "training", "solve", "ratio"]
    table("A call's capital for a CVaR, on 20 dates", header, rows)


if __name__ == "__main__":
    main()
