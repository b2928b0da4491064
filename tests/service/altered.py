"""This release with a line changed, for a server to run."""

import os
import shutil
from pathlib import Path

import qhedge


def altered_library(folder, module, old, new):
    """The environment variables under which Python imports the library with this change."""
    library = shutil.copytree(Path(qhedge.__file__).parent, folder / "qhedge")
    source = (library / module).read_text()
    assert source.count(old) == 1
    (library / module).write_text(source.replace(old, new))
    return {"PYTHONPATH": os.fspath(folder)}


def with_the_next_format(folder):
    line = "\nTILES_FORMAT = "
    later = f"\nFORMAT_VERSION += 1{line}FORMAT_VERSION  # was "
    return altered_library(folder, "_results/surface/storage.py", line, later)


def with_a_bug_in_every_solve(folder):
    line = "        started = perf_counter()\n"
    return altered_library(folder, "_api/solve.py", line, "        {}['the planted bug']\n")


def with_every_estimate_too_low(folder):
    return altered_library(folder, "_core/cost.py", "rates.SECONDS[unit]", "1e-12")


def with_three_minutes_for_each_tile(folder):
    return altered_library(
        folder, "_core/cost.py", "rates.SECONDS[unit]", '180 * (unit == "flat_tile")'
    )
