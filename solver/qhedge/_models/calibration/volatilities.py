"""From a chain's prices to Black's volatilities, a smile for each expiry."""

import numpy as np

from ..._core.types import Mask
from ..._numerics.floating import TINY
from .black import black_price, black_vega, implied_deviation
from .chain import Chain, Smile
from .parity import Carry

LOWEST_VOLATILITY = 0.01
HIGHEST_VOLATILITY = 4.0
_LEAST_PRICE = 1e-9  # of the forward: a cheaper option says nothing about its volatility


def smiles_of(chain: Chain, carries: dict[float, Carry]) -> tuple[list[Smile], dict[int, str]]:
    """The quotes that have a volatility; and for each price that has none, the reason.

    By put-call parity, an option's price less its intrinsic value on the forward is the price of
    the option at its strike that is out of the money. That "time value" is what is inverted.
    """
    unused = Carry(forward=np.nan, discount=np.nan)  # for an expiry of nothing but placeholders
    forwards, discounts = np.array([carries.get(t, unused) for t in chain.maturities.tolist()]).T
    moneyness = chain.strikes / forwards
    intrinsic = np.maximum(np.where(chain.is_call, 1 - moneyness, moneyness - 1), 0.0)
    time_values = chain.prices / (discounts * forwards) - intrinsic
    roots = np.sqrt(chain.maturities)

    is_priced = np.isfinite(chain.prices)
    volatilities = chain.volatilities.copy()
    deviations = implied_deviation(time_values[is_priced], moneyness[is_priced])
    volatilities[is_priced] = deviations / roots[is_priced]

    faults = {  # where several hold, the last is given
        f"its price is too high for any volatility up to {HIGHEST_VOLATILITY:g}": (
            volatilities > HIGHEST_VOLATILITY
        ),
        f"its price is too low for any volatility down to {LOWEST_VOLATILITY:g}": (
            volatilities < LOWEST_VOLATILITY
        ),
        "its price is not above its intrinsic value on the forward": time_values <= 0,
    }
    reasons: dict[int, str] = {}
    for reason, is_faulty in faults.items():
        reasons |= dict.fromkeys(np.flatnonzero(is_faulty).tolist(), reason)
        volatilities[is_faulty] = np.nan

    vegas = black_vega(volatilities * roots, moneyness) * roots * discounts * forwards
    half_spreads = np.minimum(np.nan_to_num(chain.half_spreads) / (vegas + TINY), volatilities)
    smiles = []
    for maturity, indices in chain.by_expiry().items():
        indices = indices[np.isfinite(volatilities[indices])]
        if not len(indices):
            continue
        sides = np.sign(moneyness[indices] - 1)  # of the forward
        is_in_the_money = is_priced[indices] & (intrinsic[indices] > 0)
        has_better_on_its_side = np.isin(sides, sides[~is_in_the_money])
        smile = Smile(
            maturity=maturity,
            forward=carries[maturity].forward,
            indices=indices,
            strikes=chain.strikes[indices],
            volatilities=volatilities[indices],
            half_spreads=half_spreads[indices],
            is_secondary=is_in_the_money & has_better_on_its_side,
        )
        smiles.append(smile)
    return smiles, reasons


def is_worthless(smile: Smile) -> Mask:
    """Whether each quote lies so far from the money that its volatility bears on no price."""
    deviations = smile.volatilities * np.sqrt(smile.maturity)
    return black_price(deviations, smile.strikes / smile.forward) <= _LEAST_PRICE
