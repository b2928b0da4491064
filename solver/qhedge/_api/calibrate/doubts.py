"""What a calibration warns of."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..._core.types import Array, Mask
from ..._core.warnings import QHedgeWarning
from ..._markets.term_structures import Curve, LocalTable, forward_rates
from ..._models.calibration.chain import Smile
from ..._models.calibration.opening import MONTH, Opening
from ..._models.calibration.parity import Carry, ImpliedForward
from ..._models.calibration.screen import Screened
from ..._models.calibration.volatilities import HIGHEST_VOLATILITY, LOWEST_VOLATILITY

_FORWARD_SLACK = 0.001  # in the log: it shifts a month's volatility at the money by half a point
_STANDARD_ERRORS = 3.0  # of an implied forward, which chance seldom passes
_USUAL_DIVIDEND = 0.01  # of the spot, at once
_USUAL_YIELD = 0.15  # either way; few stocks or currencies pass it
_YIELD_SWING = 0.04  # of today's yield from the long run's: as much as a usual risk premium
_LIKELY = 2.0  # deviations from the forward: 95% of outcomes
_LARGE_MISS = 0.02  # in volatility, beyond the spread
_AT_BOUND = 1.05  # the search only nears a bound, so this factor from one counts
_NOISY = 5.0  # times the noise of a real chain
_SWING = 1.2  # of a volatility: the hedge's term in 1 / volatility**2 then changes by 44%


def of_dropped_quotes(reasons: Mapping[int, str], quotes: int) -> Iterator[QHedgeWarning]:
    if reasons:
        first = min(reasons)
        message = f"was left out of the fit: {reasons[first]}"
        if len(reasons) > 1:
            message += f". In all, {len(reasons)} of the {quotes} quotes were; `dropped` has each"
        yield QHedgeWarning("skipped", f"quotes[{first}]", message)


def of_unknown_yield() -> QHedgeWarning:
    message = "was taken to be 0, since no strike has prices of both a call and a put to imply it"
    return QHedgeWarning("assumed", "market.dividend_yield", message)


def of_missed_forwards(
    forwards: Sequence[ImpliedForward], carries: Mapping[float, Carry]
) -> Iterator[QHedgeWarning]:
    """`carries` are those of the market that was fitted."""
    for one in forwards:
        own = carries[one.maturity].forward
        if abs(math.log(own / one.forward)) > _FORWARD_SLACK + _STANDARD_ERRORS * one.error:
            message = (
                f"has a forward of {own:.6g} at the maturity {one.maturity:.4g}, where calls and "
                f"puts imply {one.forward:.6g}. Check the spot and the rate; and leave out the "
                "dividend_yield and the dividends, so that they are implied"
            )
            yield QHedgeWarning("dubious_input", "market", message)
            return


def of_implied_yield(curve: Curve) -> Iterator[QHedgeWarning]:
    """A spot or an expiry of another time than the rest shows as a huge yield in one period."""
    yields = forward_rates(curve)
    lengths = np.diff(curve.times, prepend=0.0)
    is_huge = np.abs(yields) * lengths > _USUAL_DIVIDEND + _USUAL_YIELD * lengths
    # Today's hedge depends on the first period's yield, so that is also doubted if it lies far from
    # the mean yield up to the last expiry.
    is_huge[0] |= abs(yields[0] - curve.values[-1]) > _YIELD_SWING
    if is_huge.any():
        first = int(is_huge.argmax())
        message = (
            f"is implied to be {yields[first]:.3g} a year in the period up to "
            f"{curve.times[first]:.3g}, which a quantile hedge takes for a risk premium. If a "
            "dividend falls there, give the dividends; else check that the spot and all quotes "
            "are of one time"
        )
        yield QHedgeWarning("dubious_input", "market.dividend_yield", message)


def of_the_fit(screened: Screened, table: LocalTable, errors: Array) -> Iterator[QHedgeWarning]:
    """Of what lies where the spot is likely to go. `errors` has an entry for each quote."""
    if screened.noisiness > _NOISY:
        message = "scatter too much to form smiles; is that column a volume, or are they old?"
        yield QHedgeWarning("dubious_input", "quotes", message)

    excesses = np.zeros(len(errors))
    for smile in screened.smiles:
        near = smile.only(_is_likely(smile, smile.strikes) & ~smile.is_secondary)
        excesses[near.indices] = np.abs(errors[near.indices]) - near.half_spreads
    worst = int(excesses.argmax())
    if excesses[worst] > _LARGE_MISS:
        message = f"is missed by {100 * errors[worst]:+.1f} volatility points"
        yield QHedgeWarning("poor_fit", f"quotes[{worst}]", message)

    rows = dict(zip(table.times, np.array(table.values), strict=True))
    for smile in screened.smiles:
        likely = rows[smile.maturity][_is_likely(smile, np.array(table.spots))]
        is_low = likely < LOWEST_VOLATILITY * _AT_BOUND
        is_high = likely > HIGHEST_VOLATILITY / _AT_BOUND
        if is_low.any() or is_high.any():
            message = (
                f"hold an arbitrage at the maturity {smile.maturity:.4g}, which takes the table to "
                "its bound. Quantile prices and hedges past the expiry before are not to be trusted"
            )
            yield QHedgeWarning("poor_fit", "quotes", message)
            return


def of_the_short_end(smiles: Sequence[Smile], opening: Opening | None) -> Iterator[QHedgeWarning]:
    """Today's hedge depends on the volatility now. Does the first expiry agree with the month?"""
    first = smiles[0]
    month = next((smile for smile in smiles if smile.maturity >= MONTH), smiles[-1])
    if abs(math.log(first.central_volatility / month.central_volatility)) < math.log(_SWING):
        return
    consequence = (
        "Today's hedge uses the second; a hedge on one of the days between may differ much from it"
        if opening
        else "Today's hedge uses the first, and would differ much without that expiry"
    )
    message = (
        f"have a volatility of {first.central_volatility:.3g} up to the maturity "
        f"{first.maturity:.3g}, and of {month.central_volatility:.3g} up to {month.maturity:.3g}, "
        f"as weekends and events cause. {consequence}"
    )
    yield QHedgeWarning("unstable_hedge", "quotes", message)


def _is_likely(smile: Smile, spots: Array) -> Mask:
    return np.abs(smile.in_deviations(spots)) <= _LIKELY
