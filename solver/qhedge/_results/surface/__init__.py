"""Tabulate a solution, read the table, and store it. It knows no engine and no model.

A surface has a `Table` for each of its times, and a table has a `Tile` for each short range of
spots. Money and spots in them are in the payoff's natural units.

    solution    what an engine's result must offer to be tabulated
    fitting     the smallest tile that keeps such a result's accuracy
    tabulate    from samples to a tile's splines and errors
    tile        what a tile holds, and how it is read; `bands` bends it along kinks
    slices      quotes at one time: from tiles, or in `capped` and `expiry` from elsewhere
    storage     the file format
"""
