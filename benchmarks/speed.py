"""Every target of speed and memory, as a ratio measured in one run. Fails if one is missed."""

import argparse
import sys
from importlib import import_module

from tqdm import tqdm

from .report import table

PARTS = [
    "against_quantlib",
    "against_fastapi",
    "live_book",
    "books",
    "neighbours",
    "scaling",
    "against_pcpt",
    "markets",
    "chains",
    "discrete",
    "baskets",
    "cohorts",
    "second_copies",
]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parts = tqdm(parser.parse_args().only)
    ratios = []
    for part in parts:
        for ratio in import_module(f"benchmarks.{part}").ratios():
            tqdm.write("  ".join(map(str, ratio.cells())), sys.stderr)
            ratios.append(ratio)
    table("Speed", ["work", "measured", "result", "target"], [ratio.cells() for ratio in ratios])
    return int(not all(ratio.is_met for ratio in ratios))


if __name__ == "__main__":
    sys.exit(main())
