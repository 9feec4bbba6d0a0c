"""Time and peak memory of `read()` at 10 and 100 MB, beside `pandas.read_csv`.

python -m tests.benchmarks.reading
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.helpers import LABELS

MEASURE = """
import resource, sys, time, pandas, lifetab
read = {}
before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
read(sys.argv[1])
print(time.perf_counter() - start, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024)
"""


def write(path, megabytes):
    people = np.random.default_rng(0).integers(1000, 100_000, 19 * 100)
    rows = pd.DataFrame({"age": list(LABELS) * 100, "deaths": people // 100, "population": people})
    with path.open("w") as file:
        file.write("area,age,deaths,population\n")
        batch = 0
        while file.tell() < megabytes * 1e6:
            batch += 1
            named = rows.assign(area=[f"E{batch:05}{key:02}" for key in rows.index // 19])
            named[["area", "age", "deaths", "population"]].to_csv(file, header=False, index=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "counts.csv"
        for megabytes in (10, 100):
            write(path, megabytes)
            for reader in ("lifetab.read", "pandas.read_csv"):
                command = [sys.executable, "-c", MEASURE.format(reader), str(path)]
                seconds, peak = map(float, subprocess.check_output(command).split())
                print(f"{megabytes:4} MB  {reader:16} {seconds:6.2f} s  {peak:6.0f} MB")
