"""What a quantile hedge delivers when it is rebalanced on a finite number of dates.

run          the public function, and the loop over the dates
scenarios    the paths that it runs on
policies     which policy a method gets: its own, `from_quotes` or `from_surfaces`
delta_hedge  the full hedge that the risk report sets beside it
"""
