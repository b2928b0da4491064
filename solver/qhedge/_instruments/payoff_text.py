"""A payoff's pieces, written as the fewest legs."""

from collections.abc import Sequence

_Leg = tuple[str, float | None, float]  # the function that builds it, its strike and its quantity
_ROUNDING = 1e-12


def as_legs(strikes: Sequence[float], intercepts: Sequence[float], slopes: Sequence[float]) -> str:
    """An expression such as "stock() + put(90) - call(110)".

    It starts from one line: that of a piece, or the level of the payoff at a strike. Puts bend that
    line below, and calls above.
    """
    lines = list(zip(intercepts, slopes, strict=True))
    choices = [_legs(strikes, lines, start) for start in range(len(lines))]
    for index, strike in enumerate(strikes):
        level = _net(intercepts[index], slopes[index] * strike), 0.0
        doubled = [*strikes[: index + 1], *strikes[index:]]
        choices.append(_legs(doubled, [*lines[: index + 1], level, *lines[index + 1 :]], index + 1))
    fewest = min(choices, key=len)
    text = "".join(map(_term, fewest or [("cash", None, 0.0)]))
    return text[3:] if text[1] == "+" else f"-{text[3:]}"


def _legs(strikes: Sequence[float], lines: list[tuple[float, float]], start: int) -> list[_Leg]:
    legs: list[_Leg] = [("cash", None, lines[start][0]), ("stock", None, lines[start][1])]
    for index, strike in enumerate(strikes):
        (a, b), (next_a, next_b) = lines[index : index + 2]
        bend, jump = _net(next_b, -b), _net(next_a, next_b * strike, -a, -b * strike)
        kind, sign = ("put", -1) if index < start else ("call", 1)
        legs += [(kind, strike, bend), (f"digital_{kind}", strike, sign * jump)]
    return [leg for leg in legs if leg[2]]


def _net(*terms: float) -> float:
    return sum(terms) if abs(sum(terms)) > _ROUNDING * sum(map(abs, terms)) else 0.0


def _term(leg: _Leg) -> str:
    name, strike, quantity = leg
    arguments = [] if strike is None else [f"{strike:.12g}"]
    if (size := f"{abs(quantity):.12g}") != "1" or name == "cash":
        arguments.append(size)
    return f" {'-' if quantity < 0 else '+'} {name}({', '.join(arguments)})"
