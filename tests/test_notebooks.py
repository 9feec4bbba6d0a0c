"""The notebooks run, and print and draw what is stored in them."""

import base64
import io
import json
import shutil
import subprocess
import sys

import nbformat
import pytest
from PIL import Image

from tests.helpers import ROOT

pytestmark = pytest.mark.slow

MAKER = ROOT / "docs" / "make_notebooks.py"
ADVICE = "Run python docs/make_notebooks.py, and check the prose against the new outputs"


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def is_figure(output):
    return "image/png" in output.get("data", {})


def printed(notebook):
    """The words of every output but the figures, whose text is their size in pixels."""
    texts = (out.get("text") or out.data["text/plain"] for out in outputs(notebook) if not is_figure(out))
    return [word for text in texts for word in text.split()]


def drawn(notebook):
    """The words and numbers that each image records."""
    records = []
    for output in filter(is_figure, outputs(notebook)):
        with Image.open(io.BytesIO(base64.b64decode(output.data["image/png"]))) as image:
            assert "Description" in image.info, f"A figure has no record. {ADVICE}"
            records.append(json.loads(image.info["Description"]))
    return records


def require_same(stored, fresh):
    assert printed(fresh) == printed(stored), f"The text differs. {ADVICE}"
    assert len(drawn(fresh)) == len(drawn(stored)), f"The number of figures differs. {ADVICE}"
    for number, (new, old) in enumerate(zip(drawn(fresh), drawn(stored), strict=True), 1):
        assert new["words"] == old["words"], f"Figure {number} has other words. {ADVICE}"
        assert new["numbers"] == pytest.approx(old["numbers"], rel=1e-3, abs=1e-9), (
            f"Figure {number} has other numbers. {ADVICE}"
        )


def make(path):
    subprocess.run([sys.executable, MAKER, path], check=True)
    return nbformat.read(path, 4)


def made(folder, *cells):
    path = folder / "example.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in cells]), path)
    return make(path)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook(path, tmp_path):
    stored = nbformat.read(path, 4)
    require_same(stored, make(shutil.copy(path, tmp_path)))
    assert drawn(stored)
    assert all(figure["numbers"] for figure in drawn(stored))
    assert not any("execution" in cell.metadata for cell in stored.cells), ADVICE


def test_a_stale_figure_fails_and_other_pixels_do_not(tmp_path):
    start = "import lifetab\ncounts = lifetab.datasets.load('us_1969_71')\n"
    plot = "ax = counts.lt.table().lt.plot()\n"
    changes = [
        plot,
        plot + "ax.figure.set_size_inches(4, 3)\nax.lines[0].set_color('black')",
        plot + "ax.set_ylabel('Years');",
        "counts['population'] *= 1.02\n" + plot,
    ]
    cells = made(tmp_path, *(start + code for code in changes)).cells
    stored, restyled, relabelled, moved = (nbformat.v4.new_notebook(cells=[cell]) for cell in cells)
    assert outputs(restyled)[0].data["image/png"] != outputs(stored)[0].data["image/png"]
    require_same(stored, restyled)
    with pytest.raises(AssertionError, match="Figure 1 has other words"):
        require_same(stored, relabelled)
    with pytest.raises(AssertionError, match="Figure 1 has other numbers"):
        require_same(stored, moved)
    with pytest.raises(AssertionError, match="number of figures"):
        require_same(stored, nbformat.v4.new_notebook())


def test_progress_is_not_stored(tmp_path):
    slow = (
        "import time\nfrom lifetab.progress import shown_over\n"
        "for seconds in shown_over([(1.1, 1), (0, 1)], 2, 'Waiting'): time.sleep(seconds)"
    )
    assert outputs(made(tmp_path, slow)) == []


def test_a_warning_is_refused(tmp_path, capfd):
    with pytest.raises(subprocess.CalledProcessError):
        made(tmp_path, "import warnings; warnings.warn('Look')")
    assert "Cell 1 of example.ipynb wrote to standard error" in capfd.readouterr().err
