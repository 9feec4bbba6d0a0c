"""Small files that ask for much memory or time end in a result, or in a refusal that states a limit."""

import gzip
import subprocess
import sys
import zlib

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lifetab import LifeTableError, read
from tests.io.test_formats import ROWS, open_document, rewritten
from tests.io.test_layouts import workbook

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
from lifetab.cli import main
sys.exit(main(sys.argv[1:]))
"""


def many_causes(path):
    path.write_text("area,cause,age,deaths\n" + "".join(f"a{i},c{i},85+,1\n" for i in range(20_000)))


def many_ages(path):
    path.write_text("age,deaths,population\n" + "".join(f"{i / 400},1,100\n" for i in range(40_000)))


def many_overlaps(path):
    rows = (
        f"{i},0-{i % 110 + 1},1\n{i},{i % 110 + 2}+,1\n{i},{i // 110 + 1}-{i // 110 + 2},1\n"
        for i in range(12_100)
    )
    path.write_text("area,age,deaths\n" + "".join(rows))


def repeated_text(path):
    text = pa.DictionaryArray.from_arrays(np.zeros(1_400_000, dtype=np.int8), ["x" * 1000])
    pq.write_table(pa.table({"area": text}), path, store_schema=False)


def repeated_rows(path):
    path.write_bytes(open_document(ROWS, repeats=10**8))


def large_gzip(path):
    packer, rows = zlib.compressobj(1, wbits=31), b"A12345678,85+,120,90000\n" * 375_000
    with path.open("wb") as file:
        file.write(packer.compress(b"area,age,deaths,population\n"))
        file.writelines(packer.compress(rows) for _ in range(100))
        file.write(packer.flush())


BEYOND = {
    many_causes: "counts by cause.*limit is 50,000,000",
    many_ages: "different ages.*limit is 10,000",
    many_overlaps: "sets of ages.*limit is 10,000",
    repeated_text: "more than 1,073,741,824 bytes",
    repeated_rows: "rows.*limit is 25,000,000",
}


@pytest.mark.parametrize("write", BEYOND)
def test_beyond_a_limit(tmp_path, write):
    write(tmp_path / "file")
    with pytest.raises(LifeTableError, match=f"{BEYOND[write]}.*max_bytes="):
        read(tmp_path / "file")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.parametrize("write", [*BEYOND, large_gzip])
def test_one_line_under_a_cap_of_4_gb(tmp_path, write):
    write(tmp_path / "file")
    done = subprocess.run([sys.executable, "-c", CAPPED, tmp_path / "file"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "raise the limit" in done.stderr


def test_the_limits_rise_with_max_bytes(tmp_path):
    (tmp_path / "file").write_text("age,deaths\n" + "".join(f"{i / 100},1\n" for i in range(10_001)))
    with pytest.raises(LifeTableError, match=f"max_bytes={2**31}"):
        read(tmp_path / "file")
    assert len(read(tmp_path / "file", max_bytes=2**31)) == 10_001


def test_areas_with_ages_of_their_own():
    ages = np.sort(np.random.default_rng(0).random((30_000, 100)).argsort()[:, :6])
    frame = read(pd.DataFrame({"area": np.arange(30_000).repeat(6), "age": ages.ravel(), "deaths": 1}))
    assert frame.index.get_level_values("age").tolist() == ages.ravel().tolist()


def test_one_far_cell_does_not_fill_a_sheet(saved):
    far = '<row r="1048576"><c r="XFD1048576" t="inlineStr"><is><t>end</t></is></c></row></sheetData>'
    book = rewritten(workbook({"a": ROWS}), lambda text: text.replace("</sheetData>", far))
    assert read(saved(book))["deaths"].sum() == 21


def test_a_line_without_end(saved):
    with pytest.raises(LifeTableError, match="line 2 is too long"):
        read(saved(gzip.compress(b"age,deaths\n" + b"1," * 10**7, 1)))
