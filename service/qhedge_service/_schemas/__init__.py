"""Requests and responses, as they look on the wire."""
