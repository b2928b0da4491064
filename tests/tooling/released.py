"""The main that was last released, from the history."""

import os

from .commands import run

COMMIT = "ed9a5b7"


def check_out(folder):
    """The environment variables under which Python imports that release."""
    run(
        "git",
        "archive",
        "--output",
        folder / "released.tar",
        COMMIT,
        "solver",
        "service",
        "openapi",
    )
    run("tar", "xf", "released.tar", cwd=folder)
    return {"PYTHONPATH": os.pathsep.join(str(folder / name) for name in ("solver", "service"))}
