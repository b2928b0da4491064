"""Search the limits of every route for the requests that hold up others most.

It draws seeded requests, and then climbs: it changes a few choices of the worst so far, and keeps
what is worse. The seeds that it prints belong in `neighbours.WORST`.
"""

import argparse
import sys
from collections.abc import Callable
from typing import NamedTuple

from tests.service import drawn

from .beside import Load, Neighbours, Waits
from .report import duration, table

_AT_LIMIT = 0.5  # the chance that a size is the largest allowed
_PATIENCE = 4.0  # seconds. By then a request has been read and has found its lane.
Route = Callable[[drawn.Draw], drawn.Request]


class Trial(NamedTuple):
    seeds: tuple[int, ...]
    waits: Waits


def request_of(route: Route, seeds: tuple[int, ...]) -> drawn.Request:
    return route(drawn.Draw(*seeds, at_limit=_AT_LIMIT))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the first one")
    parser.add_argument("--draws", type=int, default=15, help="for each route")
    parser.add_argument("--climbs", type=int, default=10, help="for each route")
    routes = {route.__name__: route for route in drawn.ROUTES}
    parser.add_argument("--only", nargs="+", choices=routes, default=list(routes))
    options = parser.parse_args()
    draws = range(options.seed, options.seed + options.draws)
    climbs = range(draws.stop, draws.stop + options.climbs)
    with Neighbours() as neighbours:
        found = {
            route: _search(neighbours, route, draws, climbs)
            for route in map(routes.get, options.only)
        }
    rows = [_row(route, trials) for route, trials in found.items()]
    header = ["route", "requests", "refused", "a cached quote", "a cold put, less alone", "seeds"]
    table("The longest waits beside one request", header, rows)
    return int(
        any(trial.waits.share_of_target > 1 for trials in found.values() for trial in trials)
    )


def _search(neighbours: Neighbours, route: Route, draws: range, climbs: range) -> list[Trial]:
    def tried(*seeds: int) -> Trial:
        path, body = request_of(route, seeds)
        waits = neighbours.waits(Load.of(path, body), _PATIENCE)
        seen = duration(waits.quote), duration(waits.delay), waits.outcome
        print(route.__name__, seeds, *seen, drawn.outline(body), file=sys.stderr, flush=True)
        return Trial(seeds, waits)

    trials = [tried(seed) for seed in draws]
    for seed in climbs:
        neighbours.restart()  # or a like request would find its work done
        trials.append(tried(*_worst(trials).seeds, seed))
    return trials


def _worst(trials: list[Trial]) -> Trial:
    return max(trials, key=lambda trial: trial.waits.share_of_target)


def _row(route: Route, trials: list[Trial]) -> list[object]:
    refused = sum(trial.waits.outcome.startswith("4") for trial in trials)
    quote = max(trial.waits.quote for trial in trials)
    delay = max(trial.waits.delay for trial in trials)
    seeds = _worst(trials).seeds
    return [route.__name__, len(trials), refused, duration(quote), duration(delay), seeds]


if __name__ == "__main__":
    sys.exit(main())
