"""A seeded sample of every method's figures, through public names that every release has."""

import argparse
import pickle
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

import qhedge as q
from tests import contracts

_MEASURES = "greeks", "bounds", "uncovered"
_PROBABILITIES = np.array([0.0, 0.3, 0.6, 0.8, 0.95, 0.995, 1.0])
_SHARES_OF_FULL = np.array([0.0, 0.02, 0.3, 0.6, 0.9, 0.999, 1.1])
_DEVIATIONS = np.array([-2.1, -0.8, 0.0, 0.5, 1.7])[:, None]


def flat_contract(seed, *, frictions=True):
    """Every fifth has many legs."""
    if seed % 5 == 4 and frictions:
        return contracts.structured_contract(seed // 5)
    return contracts.random_contract(seed, frictions=frictions)


def capped(contract):
    deviation = contract.market.volatility * np.sqrt(contract.maturity)
    return replace(contract, max_shortfall=min(50 * deviation, 40.0))


def both_ways(price, probability, spots):
    """Quotes for probabilities, beside those for budgets."""
    prices = price(spots, _PROBABILITIES)
    least, full = prices.price[:, :1], prices.full_hedge_price
    budgets = least * (1 + 1e-6) + (full - least) * _SHARES_OF_FULL
    bought = probability(spots, budgets).to_dict()
    return {name: np.hstack([values, bought[name]]) for name, values in prices.to_dict().items()}


def from_surface(contract, spots, **options):
    time = contract.maturity / 2
    surface = q.solve(contract, spot_range=(spots.min(), spots.max()), times=[time], **options)
    surface = q.Surface.from_bytes(surface.to_bytes())
    later = surface.price(100.0, 0.9, time=time).to_dict()
    figures = both_ways(surface.price, surface.probability, spots)
    return {name: np.append(values, later[name]) for name, values in figures.items()}


def from_quotes(contract, spots, **options):
    return both_ways(
        lambda spot, probability: q.price(contract, spot=spot, probability=probability, **options),
        lambda spot, budget: q.probability(contract, spot=spot, budget=budget, **options),
        spots,
    )


def closed_form(seed):
    contract = flat_contract(seed, frictions=False)
    spots = contracts.spots_around(contract, _DEVIATIONS)
    return from_surface(capped(contract) if seed % 7 == 6 else contract, spots)


def closed_form_points(seed):
    contract = flat_contract(seed, frictions=False)
    quotes = [q.closed_form_price(contract, spot=100, probability=p) for p in _PROBABILITIES]
    budgets = quotes[0].full_hedge_price * _SHARES_OF_FULL
    quotes += [q.closed_form_probability(contract, spot=100, budget=b) for b in budgets]
    return {name: [quote.to_dict()[name] for quote in quotes] for name in quotes[0].to_dict()}


def direct(seed):
    contract = flat_contract(seed)
    spots = contracts.spots_around(contract, _DEVIATIONS[1:4])
    contract = capped(contract) if seed % 7 == 6 else contract
    figures = from_quotes(contract, spots, method="direct", measures=_MEASURES)
    ranges = [one for ranges in figures["uncovered"].ravel() for one in ranges]
    return figures | {"uncovered": [(one.low or 0, one.high or 0, one.share) for one in ranges]}


def dual_flat(seed):
    contract = flat_contract(seed)
    spots = contracts.spots_around(contract, _DEVIATIONS * (1 + 5 * (seed % 10 == 3)))
    return from_surface(contract, spots, method="dual", accuracy=("fast", "standard")[seed % 3 < 1])


def dual_varying(seed):
    contract = contracts.varying_contract(seed)
    contract = replace(contract, max_shortfall=8.0) if seed % 3 == 2 else contract
    return from_surface(contract, 100 * np.exp(0.1 * _DEVIATIONS), accuracy="fast")


def dual_greeks(seed):
    contract = contracts.varying_contract(seed) if seed % 2 else flat_contract(seed)
    options = {"measures": _MEASURES[:2], "accuracy": "fast"}
    return q.price(contract, spot=100, probability=0.9, **options).to_dict()


def pcpt(seed):
    contract = contracts.listed_trade(seed)[0]
    settings = q.Pcpt(interpolation=("linear", "pchip")[seed % 2])
    if seed % 3 == 1:
        table = q.LocalTable([1], [70, 100, 130], [[0.3, 0.25, 0.22]])
        market = replace(contract.market, volatility=None, local_volatility=table)
        contract = replace(contract, market=market)
    if seed % 3 == 2:
        driver = q.Driver(lambda t, x, y, z: 0.1 * np.abs(z) - 0.02 * y, 0.1)
        settings = replace(settings, driver=driver)
    spots = 100 * np.exp(0.03 * _DEVIATIONS)
    return from_surface(contract, spots, method="pcpt", accuracy="fast", pcpt=settings)


def discrete(seed):
    options = {"spot": 100, "method": "discrete", "rebalances": (1, 4, 12)[seed % 3]}
    contract = contracts.random_contract(seed, max_friction=1.0)
    quote = q.price(contract, probability=0.85, accuracy="fast", **options)
    if seed % 2:
        quote = q.probability(contract, budget=0.9 * quote.price, accuracy="fast", **options)
    return quote.to_dict()


def full_hedge(seed):
    contract = contracts.varying_contract(seed) if seed % 3 == 2 else flat_contract(seed)
    payoff = contract.payoff - q.put(95, 2) * (seed % 2)
    spots = np.array([80, 100, 104, 130.0])
    return {"price": q.replication_price(payoff, contract.maturity, contract.market, spot=spots)}


def backtest(seed):
    contract = contracts.listed_trade(seed)[0]
    closes = 50 * np.exp(np.random.default_rng(seed).normal(0, 0.02, 300).cumsum())
    contract, options = [
        (contract, {"method": "direct", "transaction_cost": 0.002}),
        (contracts.varying_contract(seed), {}),
        (contract, {"method": "discrete"}),
        (contract, {"history": closes}),
        (capped(contract), {"method": "direct", "actual": {"volatility": 0.3}}),
    ][seed % 5]
    size = {"paths": 2000, "rebalances": 6, "accuracy": "fast"}
    return asdict(q.backtest(contract, spot=100, probability=0.9, risk=True, **size, **options))


def basket(seed):
    random = np.random.default_rng(seed)
    count = 1 + seed % 3
    assets = [
        q.Asset(
            spot=100,
            volatility=random.uniform(0.15, 0.6),
            drift=random.uniform(0, 0.15),
            short_fee=0.004 * (seed % 4 == 3),
        )
        for _ in range(count)
    ]
    underlying = ("sum", "best", "worst")[seed // 3 % 3]
    strike = 100 * (count if underlying == "sum" else 1)
    priced = q.Basket(
        assets=assets,
        correlation=np.eye(count) * 0.6 + 0.4,
        underlying=underlying,
        payoff={"type": ("put", "call", "digital_call")[seed // 2 % 3], "strike": strike},
        maturity=random.uniform(0.2, 4),
        lending_rate=0.02,
        borrowing_rate=0.02 + 0.01 * (seed % 2),
    )
    quote = q.basket_price(priced, probability=0.9, accuracy="fast")
    if seed % 5 < 2:
        quote = q.basket_price(priced, budget=0.8 * quote.price, accuracy="fast")
    hedge = {"shares": quote.hedge.shares, "hedge_error_estimate": quote.hedge.error_estimate}
    return asdict(quote) | hedge


def calibration(seed):
    random = np.random.default_rng(seed)
    skew = random.uniform(0, 0.3)
    quotes = [
        (maturity, 100 * np.exp(w * 0.2 * maturity**0.5), 0.2 * np.exp(0.03 * w * w - skew * w))
        for maturity in random.uniform(0.1, 2, 3)
        for w in random.uniform(-2.5, 2, 7)
    ]
    dividends = [q.Dividend(0.3, amount=2.0), q.Dividend(0.6, fraction=0.01)][: seed % 3]
    market = {"lending_rate": 0.03, "dividends": dividends}
    return asdict(q.calibrate(spot=100, market=market, quotes=quotes))


# With the share of the seeds that each gets, since some take a thousand times as long as others
METHODS = {
    closed_form: 4,
    closed_form_points: 4,
    direct: 2,
    dual_flat: 1,
    dual_varying: 1 / 2,
    dual_greeks: 1 / 5,
    pcpt: 1 / 5,
    discrete: 1 / 2,
    full_hedge: 1,
    backtest: 1 / 2,
    basket: 1,
    calibration: 1 / 4,
}


def flattened(figures, prefix=""):
    for name, value in figures.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{name}.")
        elif value is not None:
            yield f"{prefix}{name}", np.array(value, float, ndmin=1)


def outcome(method, seed):
    try:
        return dict(flattened(method(seed)))
    except q.QHedgeError as error:
        return {f"{error.code}: {error.field}": np.zeros(1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("--seeds", type=int, required=True)
    parser.add_argument("--only", nargs="+", choices=[method.__name__ for method in METHODS])
    options = parser.parse_args()
    found = {}
    for method, share in METHODS.items():
        if not options.only or method.__name__ in options.only:
            seeds = tqdm(range(max(round(share * options.seeds), 5)), method.__name__)
            found[method.__name__] = {seed: outcome(method, seed) for seed in seeds}
    options.path.write_bytes(pickle.dumps(found))


if __name__ == "__main__":
    main()
