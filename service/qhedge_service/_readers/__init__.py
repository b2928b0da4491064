"""Trades and market data from files, as people have them. The command and the explorer use them."""
