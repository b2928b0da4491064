"""Cold surfaces and look-ups, against QuantLib's prices of the paper's put without frictions."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import QuantLib

import qhedge as q
from tests.contracts import PAPER_PUT
from tests.references import CASES, contract_of

from .measure import Ratio, in_fresh_process, in_turns
from .report import duration


def ratios() -> Iterator[Ratio]:
    spot = QuantLib.SimpleQuote(30.0)
    by_grid = _put(spot, lambda process: QuantLib.FdBlackScholesVanillaEngine(process, 200, 200))
    ridges = [name for name, case in CASES.items() if case["kind"] == "ridge"]
    for name in ("paper-put", *ridges):
        ours, theirs = in_turns(partial(q.solve, contract_of(CASES[name])), by_grid.recalculate)
        measured = f"{duration(ours)} against {duration(theirs)}"
        yield Ratio(f"cold surface, {name}", measured, ours / theirs, 300 if name in ridges else 30)
    megabytes = in_fresh_process(partial(q.solve, PAPER_PUT))[1]
    yield Ratio("cold surface, paper-put: memory", "whole process", megabytes, 200, unit=" MB")

    random, surface = np.random.default_rng(0), q.solve(PAPER_PUT)
    spots, probabilities = random.uniform(20, 45, 10_000), random.uniform(0.6, 1, 10_000)
    analytic = _put(spot, QuantLib.AnalyticEuropeanEngine)

    def loop() -> None:
        for value in spots.tolist():
            spot.setValue(value)
            analytic.NPV(), analytic.delta()

    ours, theirs = in_turns(partial(surface.price, spots, probabilities), loop)
    measured = f"{duration(ours)} against {duration(theirs)}"
    yield Ratio("10,000 prices and hedges: speed-up", measured, theirs / ours, at_least=10)

    one_rate = contract_of(CASES["one-rate-paper-put"])
    spots, probabilities = random.uniform(20, 45, 100_000), random.uniform(0.6, 1, 100_000)
    exact = partial(q.closed_form_price, one_rate, spot=spots, probability=probabilities)
    ours, theirs = in_turns(exact, loop, rounds=5)
    measured = f"{duration(ours)} against {duration(theirs)}"
    yield Ratio("100,000 closed forms: speed-up", measured, theirs / ours, at_least=10)


def _put(spot: QuantLib.SimpleQuote, make_engine) -> QuantLib.VanillaOption:
    today, days = QuantLib.Date(4, 1, 2027), QuantLib.Actual365Fixed()
    QuantLib.Settings.instance().evaluationDate = today
    process = QuantLib.BlackScholesProcess(
        QuantLib.QuoteHandle(spot),
        QuantLib.YieldTermStructureHandle(QuantLib.FlatForward(today, 0.0, days)),
        QuantLib.BlackVolTermStructureHandle(
            QuantLib.BlackConstantVol(today, QuantLib.NullCalendar(), 0.25, days)
        ),
    )
    payoff = QuantLib.PlainVanillaPayoff(QuantLib.Option.Put, 30.0)
    option = QuantLib.VanillaOption(payoff, QuantLib.EuropeanExercise(today + 365))
    option.setPricingEngine(make_engine(process))
    return option
