"""What to say about a name that we do not know. Wrong advice would lead to a wrong price."""

import re
from difflib import get_close_matches
from functools import lru_cache

# Other people's words for our rates. Some desks use one word for either of two.
_MEANINGS = {
    **dict.fromkeys(
        ("foreignrate", "foreigninterestrate", "dividend", "dividendrate", "divyield", "div", "q"),
        ("dividend_yield",),
    ),
    **dict.fromkeys(
        ("borrowfee", "borrowingfee", "lendingfee", "loanfee", "stockloanfee", "stockborrow"),
        ("short_fee",),
    ),
    **dict.fromkeys(
        ("rate", "r", "interestrate", "riskfreerate", "domesticrate", "depositrate"),
        ("lending_rate",),
    ),
    **dict.fromkeys(("fundingrate", "financingrate"), ("borrowing_rate",)),
    **dict.fromkeys(
        ("borrow", "borrowrate", "borrowcost", "costofborrow"), ("borrowing_rate", "short_fee")
    ),
}
_RATES = {
    "lending_rate": "earned on cash",
    "borrowing_rate": "paid on borrowed cash",
    "dividend_yield": "earned on the asset held, as a foreign rate is",
    "short_fee": "paid to borrow the stock",
}
_TYPO = 0.9  # the likeness of two names that differ by about one letter
_ALIKE = 0.7  # that of two which share most of their letters


def squashed(name: str) -> str:
    """Without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.lower())


def suggestion(unknown: str, names: tuple[str, ...]) -> str | None:
    """A rate is suggested for what a word means, or for a typo, and never for a mere likeness."""
    word = squashed(unknown)
    if meant := [name for name in _MEANINGS.get(word, ()) if name in names]:
        return f"did you mean {', or '.join(f'{name} ({_RATES[name]})' for name in meant)}?"
    by_word = {squashed(name): name for name in names}
    harmless = [known for known, name in by_word.items() if name not in (*_RATES, "id")]
    typos = get_close_matches(word, by_word, 1, _TYPO)
    close = typos or get_close_matches(word, harmless, 1, _ALIKE)
    return f"did you mean {by_word[close[0]]}?" if close else None


@lru_cache(maxsize=1024)
def advise(unknown: str, names: tuple[str, ...]) -> str:
    return suggestion(unknown, names) or f"use one of {', '.join(names)}"
