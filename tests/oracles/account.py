"""A ledger redone row by row from the rules in docs/backtests.md, as a spreadsheet would."""

import math


def redone(ledger, price, *, rates, cost, dividends_per_share, shares_held=0.0, reserve=0.0):
    """From its times, spots and trades alone, the rows of (wealth, cost, cash, dividends).

    `rates(start, end)` gives the mean lending rate, borrowing rate, yield and fee between those.
    """
    rows = []
    wealth, carried, received = price, shares_held, 0.0
    for row, (time, spot) in enumerate(zip(ledger.times, ledger.spots, strict=True)):
        is_expiry = row == len(ledger.times) - 1
        shares = carried if is_expiry else ledger.shares[row]
        charged = cost * abs(shares - carried) * spot
        cash = wealth - shares * spot - charged
        rows.append((wealth, charged, cash, received))
        if is_expiry:
            return rows

        years = ledger.times[row + 1] - time
        lending, borrowing, dividend_yield, fee = rates(time, ledger.times[row + 1])
        traded_cash = cash - reserve
        traded_cash *= math.exp((lending if traded_cash >= 0 else borrowing) * years)
        reserve *= math.exp(lending * years)
        carried = shares * math.exp((dividend_yield + (fee if shares < 0 else 0)) * years)
        received = shares * dividends_per_share[row + 1]
        wealth = traded_cash + reserve + received + carried * ledger.spots[row + 1]
    raise AssertionError("the ledger is empty")
