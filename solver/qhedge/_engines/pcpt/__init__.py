"""Piecewise constant policy timestepping (PCPT): monotone, slow, and good for any driver.

From Bénézet, Chassagneux and Reisinger, "A numerical scheme for the quantile hedging problem",
sections 3 and 4.
"""
