"""The mains that were released, from the history."""

import os

from .commands import run

FIRST, LAST = RELEASES = "ed9a5b7", "357e456"


def check_out(commit, folder):
    """The environment variables under which Python imports that release."""
    run(
        "git",
        "archive",
        "--output",
        folder / "released.tar",
        commit,
        "solver",
        "service",
        "openapi",
    )
    run("tar", "xf", "released.tar", cwd=folder)
    return {"PYTHONPATH": os.pathsep.join(str(folder / name) for name in ("solver", "service"))}
