"""The notebooks run, and print what is stored in them."""

import os
import subprocess
import sys

import nbformat
import pytest

from tests.helpers import ROOT


def printed(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    texts = (output.get("text") or output.data["text/plain"] for output in outputs)
    return [word for text in texts if "\r" not in text for word in text.split()]


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook(path, tmp_path):
    run = (
        "import sys, nbclient, nbformat as f; f.write(nbclient.execute(f.read(sys.argv[1], 4)), sys.argv[2])"
    )
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    }
    subprocess.run(
        [sys.executable, "-c", run, path, tmp_path / path.name], env=environment, cwd=tmp_path, check=True
    )
    stored = nbformat.read(path, 4)
    assert printed(nbformat.read(tmp_path / path.name, 4)) == printed(stored)
    assert any(
        "image/png" in output.get("data", {}) for cell in stored.cells for output in cell.get("outputs", [])
    )
