"""Requests as calls of the library: checked, costed and keyed here, and run wherever they fit."""
