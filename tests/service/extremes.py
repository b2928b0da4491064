"""Small requests of every route, with a few of their numbers pushed to the ends of their ranges."""

import copy
import math
import re
from collections import defaultdict

from . import drawn

_EXTREMES = (
    *(0, 1e-300, 1e-100, 1e-12, 1e-5, 0.01, 0.1, 0.11, 0.5, 0.99, 1 - 1e-15, 1),
    *(4, 5, 50, 100, 1e3, 1e5, 1e12, 1e100, -1e-12, -0.5, -1),
)
# What `drawn` leaves at its default.
_FURTHER_NUMBERS = {
    "/v1/backtest": {"transaction_cost": 0.0, "shortfall_tolerance": 1.0},
    "/v1/surfaces": {"times": [0.01, 0.02]},
}


class _Small(drawn.Draw):
    def size(self, name, usual, most):
        return {"legs": self.choice("legs", 1, 1, 3), "paths": 50, "dates": 4}.get(name, usual)

    def choice(self, name, *options):
        return "fast" if name == "accuracy" else super().choice(name, *options)


def extreme(route, seed):
    draw = _Small(seed)
    path, body = route(draw)
    body = copy.deepcopy(body | _FURTHER_NUMBERS.get(path, {}))
    random = draw.random("extremes")
    kinds = list(_numbers_by_kind(body).values())
    for _ in range(random.integers(1, 4)):
        _push(kinds[random.integers(len(kinds))], random)
    return drawn.Request(path, body)


def _numbers_by_kind(body):
    """Where each number is held. All the strikes of a list, say, are of one kind."""
    kinds = defaultdict(list)

    def visit(holder, kind):
        keys = holder if isinstance(holder, dict) else range(len(holder))
        for key in keys:
            inner = (*kind, key) if isinstance(key, str) else kind
            if isinstance(holder[key], dict | list):
                visit(holder[key], inner)
            elif isinstance(holder[key], float):
                kinds[inner].append((holder, key))

    visit(body, ())
    return kinds


def _push(places, random):
    """All to one extreme, by turns to two, or one to within rounding of its neighbour."""
    values = [_EXTREMES[k] for k in random.integers(len(_EXTREMES), size=2)]
    way = random.choice(["all", "by turns", "last", "close"])
    if way == "close" and len(places) > 1:
        (first, at), (second, to) = places[:2]
        second[to] = math.nextafter(first[at], math.inf)
        return
    for index, (holder, key) in enumerate(places[-1:] if way == "last" else places):
        holder[key] = values[index % 2 if way == "by turns" else 0]


def can_be_sent(document, path, field):
    """Whether the OpenAPI document gives this route's body such a field."""

    def choices(schema):
        if "$ref" in schema:
            return choices(document["components"]["schemas"][schema["$ref"].split("/")[-1]])
        parts = [*schema.get("anyOf", ()), *schema.get("oneOf", ())]
        return [schema, *(choice for part in parts for choice in choices(part))]

    content = document["paths"][path]["post"]["requestBody"]["content"]
    schemas = [content["application/json"]["schema"]]
    for step in re.findall(r"\[\d+\]|[^.\[]+", field):
        holders = [choice for schema in schemas for choice in choices(schema)]
        if step.startswith("["):
            schemas = [holder["items"] for holder in holders if "items" in holder]
        else:
            schemas = [h["properties"][step] for h in holders if step in h.get("properties", {})]
    return bool(schemas)
