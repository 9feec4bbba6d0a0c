"""Run the notebooks and store their outputs: `python docs/make_notebooks.py [NOTEBOOK ...]`.

Each stored image records its figure's words and numbers, as the manual's figures do, so that a test can tell
when the code would draw something else. Nothing is stored that depends on the time or the place of the run.
"""

import io
import json
import math
import os
import runpy
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

SCRIPT = Path(__file__).resolve()
ROOT = SCRIPT.parent.parent


def prepare_kernel() -> None:
    """Silence the lines of progress, and make each figure a small PNG that records its contents."""
    from IPython import get_ipython
    from matplotlib.figure import Figure
    from PIL import Image, PngImagePlugin

    from lifetab import progress

    contents = runpy.run_path(str(SCRIPT.with_name("make_figures.py")))["contents"]

    def png(figure: Figure) -> bytes:
        full, small, record = io.BytesIO(), io.BytesIO(), PngImagePlugin.PngInfo()
        figure.savefig(full, format="png", dpi=100, bbox_inches="tight")
        record.add_text("Description", json.dumps(contents(figure)))
        image = Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        image.save(small, "png", pnginfo=record, optimize=True)
        return small.getvalue()

    progress.PATIENCE = math.inf
    shell = get_ipython()
    shell.run_line_magic("matplotlib", "inline")
    shell.display_formatter.formatters["image/png"].for_type(Figure, png)


def executed(path: Path) -> Any:
    """The notebook with fresh outputs from this checkout's lifetab. It runs in an empty folder."""
    notebook = nbformat.read(path, 4)
    prepare = f"__import__('runpy').run_path({str(SCRIPT)!r})['prepare_kernel']()"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(prepare))
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    }
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute(
            cwd=folder, env=environment
        )
    del notebook.cells[0]
    notebook.metadata.language_info = {"name": "python"}
    for count, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), 1):
        cell.execution_count = count
        cell.metadata.pop("execution", None)
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
            if output.get("name") == "stderr":  # a warning, which names a file on this machine
                raise RuntimeError(f"Cell {count} of {path.name} wrote to standard error:\n{output.text}")
    return notebook


def main() -> None:
    for path in [Path(name) for name in sys.argv[1:]] or sorted((ROOT / "notebooks").glob("*.ipynb")):
        nbformat.write(executed(path), path)


if __name__ == "__main__":
    main()
