"""Whether a wide seeded sample of every method still gets the numbers of an earlier commit.

Run it after a change that should move nothing. It fails if a price or a hedge has moved by more
than a tenth of its own error estimate.
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.tooling.released import LAST, check_out

from .report import table

_ALLOWED = 0.1  # of a figure's own error estimate
_ROUNDING = 1e-9  # of the largest figure of its name in a case: a change this small is none
_ESTIMATES = {"price": "error_estimate", "shares": "hedge_error_estimate"}


def sample(path: Path, seeds: int, variables: dict[str, str]) -> subprocess.Popen:
    """Starts a process that prices the sample with whichever qhedge these variables select."""
    command = [sys.executable, "-m", "benchmarks.every_method", path, f"--seeds={seeds}"]
    return subprocess.Popen(command, env=os.environ | variables)


def relative_change(old: np.ndarray, new: np.ndarray) -> float:
    """Against the largest of the old figures. A NaN or an infinity must stay what it was."""
    is_finite = np.isfinite(old)
    if old.shape != new.shape or not np.array_equal(old[~is_finite], new[~is_finite], True):
        return np.inf
    size = np.abs(old[is_finite]).max(initial=0.0)
    change = np.abs(new[is_finite] - old[is_finite]).max(initial=0.0)
    return change / size if size else change


def share_of_estimate(old: dict, new: dict) -> float:
    """The most that a price or a hedge has moved, beyond rounding, over its error estimate."""
    shares = [0.0]
    for name, estimate in _ESTIMATES.items():
        if name in old and estimate in old:
            rounding = _ROUNDING * np.abs(old[name]).max()
            change = np.maximum(np.abs(new[name] - old[name]) - rounding, 0.0)
            shares.append(np.max(change / (old[estimate] + np.finfo(float).tiny)))
    return max(shares)


def compare(method: str, old_cases: dict, new_cases: dict) -> list[object]:
    """A row of the table. A refusal is a case too, and must keep its field."""
    changes, shares, mismatches = {}, [0.0], []
    for seed, new in new_cases.items():
        old = old_cases[seed]
        if old.keys() != new.keys():
            mismatches.append(seed)
            continue
        changes |= {(seed, name): relative_change(old[name], new[name]) for name in old}
        shares.append(share_of_estimate(old, new))
    of_hedges = [change for (_, name), change in changes.items() if name in _ESTIMATES]
    seed, name = max(changes, key=changes.get, default=(None, None))
    return [
        method,
        len(new_cases),
        mismatches or "",
        f"{max(of_hedges, default=0.0):.1e}",
        f"{changes.get((seed, name), 0.0):.1e} ({name}, seed {seed})",
        float(f"{max(shares):.2g}"),
    ]


def report(old_path: Path, new_path: Path) -> bool:
    old, new = (pickle.loads(path.read_bytes()) for path in (old_path, new_path))
    rows = [compare(method, old[method], cases) for method, cases in new.items()]
    header = ["method", "cases", "other outcome", "price, hedge", "any figure", "of the estimate"]
    table("The largest changes", header, rows)
    return all(not row[2] and row[-1] <= _ALLOWED for row in rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--since", default=LAST, help="a commit; by default the last release")
    parser.add_argument("--seeds", type=int, default=60)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        released = check_out(options.since, folder)
        processes = [
            sample(folder / "old", options.seeds, released),
            sample(folder / "new", options.seeds, {}),
        ]
        failures = [process.wait() for process in processes]
        return int(any(failures) or not report(folder / "old", folder / "new"))


if __name__ == "__main__":
    sys.exit(main())
