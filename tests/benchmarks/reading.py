"""From a large file to life tables: `read().lt.table()` beside the same job by hand in pandas.

python -m tests.benchmarks.reading [--megabytes 100] [--runs 3] [LAYOUT ...]

Each run is a process of its own, and the two kinds take turns. The time is the best run's, without imports.
The memory is the highest peak, less what the imports take. Both kinds must give the same life expectancies.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import lifetab
from tests.benchmarks.large_files import LAYOUTS


def measure(layout, kind, folder):
    """Print one run's seconds, megabytes, and the sum of its life expectancies."""
    paths = sorted(Path(folder).iterdir())
    lifetab.datasets.load("us_1969_71").lt.table()
    warnings.simplefilter("ignore")
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    table = lifetab.read(*paths).lt.table() if kind == "lifetab" else LAYOUTS[layout].by_hand(*paths)
    seconds = time.perf_counter() - start
    print(seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024, table["ex"].sum())


def run(*arguments):
    command = [sys.executable, "-m", "tests.benchmarks.reading", *map(str, arguments)]
    return [float(figure) for figure in subprocess.check_output(command).split()]


def compare(layout, megabytes, runs):
    with tempfile.TemporaryDirectory() as folder:
        run("--write", folder, "--megabytes", megabytes, layout)  # a child inherits its parent's peak
        size = sum(path.stat().st_size for path in Path(folder).iterdir()) / 1e6
        results = [
            [run("--measure", kind, folder, layout) for kind in ("lifetab", "pandas")] for _ in range(runs)
        ]
    seconds, peak, sums = np.array(results).T
    assert np.allclose(sums[0], sums[1], rtol=1e-9), sums
    (ours, theirs), (our_peak, their_peak) = seconds.min(axis=1), peak.max(axis=1)
    print(
        f"| {layout} | {size:.0f} MB | {ours:.1f} s, {our_peak:.0f} MB | {theirs:.1f} s, {their_peak:.0f} MB "
        f"| {ours / theirs:.1f} | {our_peak / their_peak:.1f} |",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("layouts", nargs="*", default=list(LAYOUTS))
    parser.add_argument("--megabytes", type=float, default=100)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--write", help=argparse.SUPPRESS)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.write:
        LAYOUTS[given.layouts[0]].write(Path(given.write), given.megabytes * 1e6)
    elif given.measure:
        measure(given.layouts[0], *given.measure)
    else:
        print(f"pandas {pd.__version__}\n| Layout | Size | lifetab | By hand | Time | Memory |")
        for name in given.layouts:
            compare(name, given.megabytes, given.runs)
