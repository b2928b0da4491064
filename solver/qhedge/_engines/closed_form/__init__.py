"""Exact quotes without frictions. The formulas are in `_models/one_rate`, which others share."""
