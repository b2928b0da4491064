"""Tabulate a solution, read the table, and store it. It knows no engine and no model."""
