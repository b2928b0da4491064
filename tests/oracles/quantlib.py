"""QuantLib's prices, for the tooling tests and the benchmarks."""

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
