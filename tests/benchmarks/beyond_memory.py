"""Send five times the workers' memory through `map_populations()`, from Parquet to Parquet.

python -m tests.benchmarks.beyond_memory
"""

import math
import resource
import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import distributed
import numpy as np

import lifetab
from tests.benchmarks.speed import counts

LIMIT, WORKERS, AREAS = 1e9, 2, 40_000


def chain(part):
    return part.lt.table().lt.summary()


def main(folder):
    part = counts(AREAS).reset_index().assign(year=2020)
    size = part.memory_usage(index=False).sum()
    files = math.ceil(5 * WORKERS * LIMIT / size)
    young = part["age"] < 40
    for i in range(files):  # every population has its young in one file and its old in the next
        part.assign(area=part["area"] + AREAS * ((i + young) % files)).to_parquet(folder / f"{i}.parquet")

    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": LIMIT, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=WORKERS, silence_logs=40, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        start = time.perf_counter()
        result = lifetab.map_populations(
            dd.read_parquet(folder), chain, by="area", meta=chain(part.iloc[:19].set_index("area"))
        )
        result.to_parquet(folder / "out")
        seconds = time.perf_counter() - start
        peak = max(client.run(lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss).values()) / 1e3
        found = (
            dd.read_parquet(folder / "out", columns=["area", "ex"])
            .compute(scheduler="sync")
            .sort_values("area")
        )
    np.testing.assert_allclose(found["ex"], np.tile(chain(part.set_index("area"))["ex"], files), rtol=1e-12)
    print(f"{files * size / 1e9:.1f} GB, {len(found):,} populations, all equal to pandas': {seconds:.0f} s")
    print(f"{WORKERS} workers of {LIMIT / 1e6:.0f} MB each; the highest peak was {peak:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
