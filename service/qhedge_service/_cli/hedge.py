"""`qhedge hedge`: the position to hold, from a surface's file."""

import argparse
import json

from qhedge import Surface

from .._readers.files.messages import unreadable, warning, warnings_of
from .._schemas.parsing import validate
from .._schemas.requests import HedgeRequest


def hedge(options: argparse.Namespace) -> int:
    try:
        surface = Surface.load(options.file)
    except OSError as error:
        raise unreadable(f"{options.file}: {error.strerror}") from None
    columns = {"spots": options.spot, "wealths": options.wealth, "shares_held": options.shares_held}
    body = {name: [flag] for name, flag in columns.items()} | {"time": options.time}
    answer = validate(HedgeRequest, body).answer(surface)
    for doubt in warnings_of(answer):
        warning(doubt)
    (shares,) = answer["shares"].tolist()
    print(json.dumps({"shares": shares}) if options.format == "json" else f"{shares:.6g}")
    return 0
