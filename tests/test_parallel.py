"""`map_populations()` on a cluster of two processes, on loopback."""

import os
import time
import warnings

import dask.dataframe as dd
import distributed
import pandas as pd
import pytest

import lifetab
from lifetab import LifeTableError, LifeTableWarning, map_populations
from tests.helpers import scaled, simulate

KEYS = ["run", "sex", "age"]


@pytest.fixture(scope="module")
def client():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the cluster's own start and end
        options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
        cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options)
        with cluster, distributed.Client(cluster) as client:
            yield client


@pytest.fixture(scope="module")
def counts():
    """Flat and shuffled, so that every population straddles the partitions."""
    us = lifetab.datasets.load("us_1969_71")
    runs = {sex: simulate(scaled(us.loc[sex], 1e6), 30) for sex in ("female", "male")}
    return pd.concat(runs, names=["sex"]).reset_index().sample(frac=1, random_state=1, ignore_index=True)


def same(found, expected):
    def flat(frame):
        return frame.astype({"sex": object}).sort_values(KEYS, ignore_index=True)

    pd.testing.assert_frame_equal(
        flat(found), flat(expected.reset_index()), check_like=True, check_dtype=False, rtol=1e-12
    )


@pytest.mark.slow
def test_parquet_in_and_out(client, counts, tmp_path):
    def chain(part):
        return part.lt.table().lt.eliminate("cancer").lt.standardize("who").lt.standard_errors()

    dd.from_pandas(counts, npartitions=7).to_parquet(tmp_path / "in")
    map_populations(dd.read_parquet(tmp_path / "in"), chain, by=["run", "sex"]).to_parquet(tmp_path / "out")
    same(pd.read_parquet(tmp_path / "out"), chain(counts.set_index(KEYS)))


@pytest.mark.slow
def test_a_worker_is_lost_midway(client, counts, tmp_path):
    home, mark = os.getpid(), tmp_path / "lost"

    def chain(part):
        if os.getpid() != home and not mark.exists():
            mark.touch()
            os._exit(1)
        return part.lt.table()

    found = map_populations(dd.from_pandas(counts, npartitions=6), chain, by=["run", "sex"]).compute()
    assert mark.exists()
    same(found, counts.set_index(KEYS).lt.table())


@pytest.mark.slow
def test_a_comparison_within_the_key_is_right(client, counts):
    def chain(part):
        return part.lt.table(by="sex").lt.compare("sex", "female")

    found = map_populations(dd.from_pandas(counts, npartitions=40), chain, by="run").compute()
    same(found, chain(counts.set_index("run")))


def test_warnings_reach_the_user(client, counts):
    thin = counts.assign(deaths=counts["deaths"].where(counts["age"] < 85, 0))[
        [*KEYS, "deaths", "population"]
    ]

    def run(caught):
        map_populations(
            dd.from_pandas(thin, npartitions=2), lambda part: part.lt.table(), by=KEYS[:2]
        ).compute()
        for _ in range(100):  # they travel apart from the results
            time.sleep(0 if len(caught) >= 2 else 0.05)

    with pytest.warns(LifeTableWarning, match="pooled") as caught:
        run(caught)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chain", "message"),
    [
        (lambda part: part.lt.smooth(), "pools all"),
        (lambda part: part.lt.standardize(reference="pooled"), "pools all"),
        (lambda part: part.lt.relate(part.iloc[:0], "W1").params, "pools all"),
        (lambda part: part.lt.table().lt.compare("sex", "female"), "different partitions"),
        (lambda part: part.lt.table().lt.decompose("sex", "female"), "different partitions"),
        (lambda part: part.lt.fit("gompertz", (40, None)), r"\.params"),
    ],
)
def test_pooling_is_refused(client, counts, chain, message):
    with pytest.raises(LifeTableError, match=message):
        map_populations(dd.from_pandas(counts, npartitions=2), chain, by=["run", "sex"])


def test_the_columns_are_found_from_a_whole_population(client, counts):
    long = counts.melt(KEYS, ["deaths_cancer", "deaths_heart"], "cause", "deaths_").rename(
        columns={"deaths_": "deaths"}
    )
    long["cause"] = long["cause"].str.removeprefix("deaths_")
    found = map_populations(
        dd.from_pandas(long, npartitions=4), lambda part: part.lt.widen_causes("cause"), by=KEYS[:2]
    )
    assert found["deaths_heart"].sum().compute() == counts["deaths_heart"].sum()
