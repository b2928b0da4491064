"""A hedge that trades on a finite number of dates, by dynamic programming.

spot_lattice  the spots of each date, and the full hedge on them
programme     the best position for each date, spot and wealth
capital       the capital that those positions need, on simulated paths
"""
