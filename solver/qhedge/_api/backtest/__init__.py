"""What a quantile hedge delivers when it is rebalanced on a finite number of dates."""
