"""What engines share: the one-rate closed form, the price of a full hedge, and calibration."""
