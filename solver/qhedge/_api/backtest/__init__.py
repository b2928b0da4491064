"""What a quantile hedge delivers when it is rebalanced on a finite number of dates.

run          the public function
scenarios    the paths that it runs on: simulated, from a `history`, or the user's `spot_paths`
policies     which policy a method gets: its own, `from_surfaces`, or `from_quotes` read `on_grid`
trading      the loop over the dates
delta_hedge  the full hedge that the risk report sets beside it
report       from how the paths ended to the figures
"""
