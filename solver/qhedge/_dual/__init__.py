"""The dual equation: the default method under frictions."""
