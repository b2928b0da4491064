"""QuantLib's prices, for the tooling tests and the benchmarks."""

import math

import QuantLib

TODAY, DAYS = QuantLib.Date(4, 1, 2027), QuantLib.Actual365Fixed()
QuantLib.Settings.instance().evaluationDate = TODAY


def flat_curve(rate):
    return QuantLib.YieldTermStructureHandle(QuantLib.FlatForward(TODAY, rate, DAYS))


def process(spot, volatility, rate, dividend_yield=0.0):
    """`spot` is a number or a SimpleQuote."""
    quote = spot if isinstance(spot, QuantLib.SimpleQuote) else QuantLib.SimpleQuote(spot)
    smile = QuantLib.BlackConstantVol(TODAY, QuantLib.NullCalendar(), volatility, DAYS)
    return QuantLib.BlackScholesMertonProcess(
        QuantLib.QuoteHandle(quote),
        flat_curve(dividend_yield),
        flat_curve(rate),
        QuantLib.BlackVolTermStructureHandle(smile),
    )


def payoff(kind, strike):
    return QuantLib.PlainVanillaPayoff(getattr(QuantLib.Option, kind.title()), strike)


def option(kind, strike, days, engine):
    priced = QuantLib.VanillaOption(payoff(kind, strike), QuantLib.EuropeanExercise(TODAY + days))
    priced.setPricingEngine(engine)
    return priced


def yardstick():
    """One finite-difference price at 200 by 200, of the paper's put without frictions."""
    engine = QuantLib.FdBlackScholesVanillaEngine(process(30.0, 0.25, 0.0), 200, 200)
    return option("put", 30.0, 365, engine).recalculate


def varying_put(strike, days, rates, table, dividends):
    """At a spot of 100, by finite differences. `rates` are zero rates and `dividends` amounts, each
    by its day; `table` is the spots and the local volatilities at them."""
    discounts = [1.0, *(math.exp(-rate * day / 365) for day, rate in rates.items())]
    curve = QuantLib.DiscountCurve([TODAY + day for day in (0, *rates)], discounts, DAYS)
    spots, values = table
    local = QuantLib.FixedLocalVolSurface(
        TODAY, [0.0, days / 365], spots, QuantLib.Matrix([[v, v] for v in values]), DAYS
    )
    flat = process(100.0, max(values), 0.0)
    market = QuantLib.GeneralizedBlackScholesProcess(
        flat.stateVariable(),
        flat.dividendYield(),
        QuantLib.YieldTermStructureHandle(curve),
        flat.blackVolatility(),
        QuantLib.LocalVolTermStructureHandle(local),
    )
    paid = QuantLib.DividendVector([TODAY + day for day in dividends], list(dividends.values()))
    scheme = QuantLib.FdmSchemeDesc.Douglas()
    engine = QuantLib.FdBlackScholesVanillaEngine(market, paid, 730, 1500, 4, scheme, True)
    return option("put", strike, days, engine).NPV()


def basket_option(basket, kind, strike, samples=None):
    """By Stulz's or Choi's formula, or else on so many Sobol points."""
    processes = [
        process(a.spot, a.volatility, basket.lending_rate, a.dividend_yield) for a in basket.assets
    ]
    matrix, plain = QuantLib.Matrix(basket.correlation), payoff(kind, strike)
    if basket.underlying == "sum":
        claim = QuantLib.AverageBasketPayoff(plain, [asset.weight for asset in basket.assets])
        engine = QuantLib.ChoiBasketEngine(processes, matrix, 20)
    else:
        claim = (
            QuantLib.MaxBasketPayoff if basket.underlying == "best" else QuantLib.MinBasketPayoff
        )(plain)
        engine = QuantLib.StulzEngine(*processes[:2], basket.correlation[0][1])
    if samples:
        together = QuantLib.StochasticProcessArray(processes, matrix)
        engine = QuantLib.MCEuropeanBasketEngine(
            together, "lowdiscrepancy", timeSteps=1, requiredSamples=samples
        )
    priced = QuantLib.BasketOption(
        claim, QuantLib.EuropeanExercise(TODAY + round(365 * basket.maturity))
    )
    priced.setPricingEngine(engine)
    return priced
