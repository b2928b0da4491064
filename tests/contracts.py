"""Contracts that tests and benchmarks share: the paper's put, and seeded random ones."""

import math
from dataclasses import replace
from itertools import count

import numpy as np

import qhedge as q

PAPER_MARKET = q.Market(volatility=0.25, drift=0.05, lending_rate=0.0, borrowing_rate=0.05)
PAPER_PUT = q.Contract(q.put(30), 1.0, PAPER_MARKET)
DESK_MARKET = q.Market(
    volatility=0.2,
    drift=0.07,
    lending_rate=0.04,
    borrowing_rate=0.045,
    dividend_yield=0.015,
    short_fee=0.003,
)
COLLAR = q.Contract(q.stock() + q.put(90) - q.call(110), 1.0, DESK_MARKET)

# Each takes strikes a < 100 < b.
PAYOFFS = {
    "put": lambda a, b: q.put(100),
    "call": lambda a, b: q.call(100),
    "digital put": lambda a, b: q.digital_put(100, 100),
    "digital call": lambda a, b: q.digital_call(100, 100),
    "straddle": lambda a, b: q.put(100) + q.call(100),
    "strangle": lambda a, b: q.put(a) + q.call(b),
    "call spread": lambda a, b: q.call(a) - q.call(b),
    "butterfly": lambda a, b: (
        (b - 100) / (100 - a) * (q.call(a) - q.call(100)) - q.call(100) + q.call(b)
    ),
    "protected stock": lambda a, b: q.stock() + q.put(100),
    "call with a coupon": lambda a, b: q.call(100) + q.digital_call(100, b - 100) + q.cash(100 - a),
}


def stated(payoff, maturity, volatility, drift, lending, borrowing, dividend_yield=0, short_fee=0):
    rates = {"lending_rate": lending, "borrowing_rate": borrowing}
    carry = {"dividend_yield": dividend_yield, "short_fee": short_fee}
    return q.Contract(
        payoff, maturity, q.Market(volatility=volatility, drift=drift, **rates, **carry)
    )


def as_varying(contract):
    """With a dividend too small to matter, which makes its market one that varies."""
    dividends = [q.Dividend(contract.maturity, fraction=1e-12)]
    return replace(contract, market=replace(contract.market, dividends=dividends))


def bumped(contract, volatility=0, time=0, rates=0, borrowing=0, drift=0):
    market = contract.market
    moved = replace(
        market,
        volatility=market.volatility + volatility,
        drift=market.drift + drift,
        lending_rate=market.lending_rate + rates,
        borrowing_rate=market.borrowing_rate + rates + borrowing,
    )
    return replace(contract, maturity=contract.maturity - time, market=moved)


def random_contract(seed, *, frictions=True, max_friction=4.0):
    """One day to 30 years, volatility 0.05 to 1.5, spreads and fees up to 0.1."""
    for attempt in count():
        random = np.random.default_rng([seed, attempt])
        maturity = math.exp(random.uniform(math.log(1 / 365), math.log(30)))
        volatility = math.exp(random.uniform(math.log(0.05), math.log(1.5)))
        lending, spread = random.uniform(-0.02, 0.1), random.uniform(0, 0.1) * frictions
        fee = random.uniform(0, 0.1) * (random.random() < 0.4) * frictions
        if (spread + fee) * math.sqrt(maturity) / volatility <= max_friction:
            break
    market = q.Market(
        volatility=volatility,
        drift=random.uniform(-0.1, 0.25),
        lending_rate=lending,
        borrowing_rate=lending + spread,
        dividend_yield=random.uniform(0, 0.05) * (random.random() < 0.5),
        short_fee=fee,
    )
    gap = math.exp(min(random.uniform(0.3, 1.2) * volatility * math.sqrt(maturity), 1.0))
    payoff = list(PAYOFFS.values())[seed % len(PAYOFFS)](100 / gap, 100 * gap)
    return q.Contract(payoff, maturity, market)


def listed_trade(seed):
    """A put or a call as a desk has them: its contract, spot and probability."""
    random = np.random.default_rng([seed, 2000])
    maturity = math.exp(random.uniform(math.log(7 / 365), math.log(2)))
    volatility, lending = random.uniform(0.12, 0.6), random.uniform(0, 0.05)
    strike = 100 * math.exp(random.uniform(-1, 1) * volatility * math.sqrt(maturity))
    rates = lending, lending + random.uniform(0.002, 0.015)
    carry = random.uniform(0, 0.03), random.uniform(0, 0.005)
    payoff = (q.put, q.call)[seed % 2](strike)
    contract = stated(payoff, maturity, volatility, random.uniform(0.02, 0.12), *rates, *carry)
    return contract, 100.0, random.uniform(0.8, 0.99)


def long_dated_trade(seed):
    """One to fifteen years, where the best set of final spots is furthest from the optimum."""
    random = np.random.default_rng([seed, 4000])
    payoffs = q.call(100), q.put(100), q.put(100) + q.call(100), q.call(90) - q.call(120)
    maturity, volatility = random.uniform(1, 15), random.uniform(0.12, 0.35)
    lending = random.uniform(0, 0.04)
    drift, borrowing = lending + random.uniform(0, 0.05), lending + random.uniform(0.002, 0.02)
    carry = random.uniform(0, 0.02), random.uniform(0, 0.01)
    contract = stated(payoffs[seed % 4], maturity, volatility, drift, lending, borrowing, *carry)
    return contract, 100 * math.exp(random.uniform(-0.2, 0.2)), random.uniform(0.8, 0.99)


def as_basket(contract, spot):
    """A flat contract as a basket of its one asset."""
    market = contract.market
    own = "volatility", "drift", "dividend_yield", "short_fee"
    return q.Basket(
        assets=[q.Asset(spot=spot, **{name: getattr(market, name) for name in own})],
        correlation=[[1]],
        underlying="sum",
        payoff=contract.payoff,
        maturity=contract.maturity,
        lending_rate=market.lending_rate,
        borrowing_rate=market.borrowing_rate,
    )


def structured_contract(seed):
    """A ladder or a note of 6 to 20 legs, or a collar. Every fourth market has one rate."""
    plain = random_contract(seed, frictions=seed % 4 > 0)
    random = np.random.default_rng([seed, 1000])
    deviation = plain.market.volatility * math.sqrt(plain.maturity)
    reach, rungs = min(random.uniform(0.7, 1.5) * deviation, 1.0), random.integers(5, 20)
    strikes = (100 * np.exp(np.linspace(-reach, reach, rungs))).tolist()
    if seed % 5 == 0:
        payoff = q.stock() + q.put(strikes[1]) - q.call(strikes[-2])
    elif seed % 5 < 3:
        coupon = random.uniform(1, 5)
        payoff = q.portfolio([q.cash(90), *(q.digital_call(k, coupon) for k in strikes)])
    else:  # a protected principal, whose participation changes at each strike
        changes = np.diff(random.uniform(0, 1.5, rungs), prepend=0).tolist()
        payoff = q.portfolio([q.cash(90), *map(q.call, strikes, changes)])
    return q.Contract(payoff, plain.maturity, plain.market)


def one_rate_markets(market):
    """The markets of a hedger who always borrows, always lends, and is always short."""
    rates = market.borrowing_rate, market.lending_rate, market.lending_rate
    return [
        q.Market(
            volatility=market.volatility,
            drift=market.drift,
            lending_rate=rate,
            dividend_yield=market.dividend_yield + fee,
        )
        for rate, fee in zip(rates, (0, 0, market.short_fee), strict=True)
    ]


def spots_around(contract, deviations, centre=100.0):
    deviation = contract.market.volatility * math.sqrt(contract.maturity)
    return centre * np.exp(deviation * np.asarray(deviations))


def varying_contract(seed):
    """Curves, a skew or dividends, alone or together, with a strike of 100."""
    random = np.random.default_rng(seed)
    maturity = 30.0 if seed % 10 == 9 else float(np.exp(random.uniform(np.log(0.1), np.log(5))))
    payoffs = q.put(100), q.call(100), q.digital_put(100, 100), q.call(90) - q.call(115)
    payoff = payoffs[0 if maturity == 30 else seed % 4]
    times = np.sort(random.uniform(0.1, 1, 4)) * maturity
    volatility, rate = random.uniform(0.15, 0.35), random.uniform(0, 0.05)
    market = {"drift": rate + random.uniform(0.01, 0.05), "short_fee": random.choice([0, 0.005])}
    spread, kinds = random.choice([0, 0.005, 0.02]), random.integers(1, 8)
    if kinds & 1:
        rates = rate + random.uniform(-0.01, 0.01, 4)
        named = {"lending_rate": rates, "borrowing_rate": rates + spread}
        if not kinds & 2:
            named["volatility"] = volatility * random.uniform(0.7, 1.3, 4)
        market["curves"] = {name: q.Curve(times, v, "forward") for name, v in named.items()}
    else:
        market |= {"lending_rate": rate, "borrowing_rate": rate + spread}
    if kinds & 2:
        w, skews = np.linspace(-2.5, 2, 7), random.uniform(0.05, 0.3, (4, 1))
        spots = 100 * np.exp(w * volatility * np.sqrt(maturity))
        values = volatility * np.exp(-skews * w + 0.03 * w**2)
        market["local_volatility"] = q.LocalTable(times, spots, values)
    elif not kinds & 1:
        market["volatility"] = volatility
    if kinds & 4:
        paid = np.sort(random.uniform(0, maturity, 3))
        market["dividends"] = [
            q.Dividend(paid[0], amount=random.uniform(0.5, 3)),
            *(q.Dividend(time, fraction=random.uniform(0, 0.02)) for time in paid[1:]),
        ]
    return q.Contract(payoff, maturity, q.Market(**market))


def skewed_market():
    """A stock with a skew, quarterly dividends in cash, a spread and a fee."""
    table = q.LocalTable(
        times=[0.25, 1],
        spots=[50, 70, 85, 100, 115, 140],
        values=[[0.55, 0.42, 0.3, 0.18, 0.13, 0.16], [0.45, 0.35, 0.27, 0.2, 0.155, 0.16]],
    )
    return q.Market(
        local_volatility=table,
        drift=0.06,
        lending_rate=0.03,
        borrowing_rate=0.04,
        short_fee=0.002,
        dividends=[q.Dividend(0.15 + quarter / 4, amount=0.6) for quarter in range(8)],
    )


def curved_market():
    """Curves for the volatility and both rates, with a fee."""
    times = [0.1, 0.25, 0.5, 1, 2]
    lending = np.array([0.045, 0.043, 0.04, 0.036, 0.033])
    curves = {
        "volatility": q.Curve(times, [0.3, 0.26, 0.235, 0.22, 0.21]),
        "lending_rate": q.Curve(times, lending),
        "borrowing_rate": q.Curve(times, lending + 0.012),
    }
    return q.Market(curves=curves, drift=0.07, dividend_yield=0.01, short_fee=0.005)


def listed_book(market, spot, seed, strikes=5, probabilities=5):
    """Puts and calls over 8 expiries: a contract and a probability for each trade."""
    random = np.random.default_rng([seed, 3000])
    contracts = []
    for expiry, maturity in enumerate((1 / 12, 2 / 12, 0.25, 0.5, 0.75, 1.0, 1.5, 1.9)):
        for index in range(strikes):
            strike = spot * math.exp(random.uniform(-1, 1) * 0.18 * math.sqrt(maturity))
            option = (q.put, q.call)[(expiry + index) % 2]
            contracts += [q.Contract(option(strike), maturity, market)] * probabilities
    return contracts, random.uniform(0.8, 0.99, len(contracts))
