"""Draw the manual's figures from its examples: `python docs/make_figures.py [PAGE ...]`.

An image that directly follows a Python block shows the last figure that the block drew. Each file records
its words and its numbers, so that a test can tell when the code would draw something else.
"""

import contextlib
import doctest
import json
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(r"^```python\n((?s:.*?))^```\n(?:\s*!\[[^\]]*\]\((figures/[\w-]+\.png)\))?", re.MULTILINE)


def drawn(page: Path) -> Iterator[tuple[Path, Any]]:
    """Run a page's examples in the current folder, and yield the path of each image with its figure."""
    from matplotlib import pyplot

    names: dict[str, Any] = {}
    for code, image in BLOCK.findall(page.read_text("utf-8")):
        for example in doctest.DocTestParser().get_examples(code):
            if example.exc_msg is None:
                exec(example.source, names)
        if image:
            yield page.parent / image, pyplot.figure(pyplot.get_fignums()[-1])
        pyplot.close("all")


def contents(figure: Any) -> dict[str, list]:
    """A figure's words, and the mean of each of its lines, sets of bars, bands and surfaces."""
    words, numbers = [], []
    for ax in figure.axes:
        legend = ax.get_legend().get_texts() if ax.get_legend() else []
        words += [ax.get_title("left"), ax.get_title(), ax.get_xlabel(), ax.get_ylabel()]
        words += [text.get_text() for text in (*ax.texts, *legend)]
        if ax.get_label() == "<colorbar>":
            continue
        parts = [line.get_xydata() for line in ax.lines] + [bars.datavalues for bars in ax.containers]
        for collection in ax.collections:
            if collection.get_array() is not None:
                parts.append(np.ma.filled(collection.get_array(), np.nan))
            else:
                # Versions of matplotlib close a band's outline differently, so each point counts once.
                points = [np.zeros((0, 2)), *(path.vertices for path in collection.get_paths())]
                parts.append(np.unique(np.concatenate(points), axis=0))
        finite = (part[np.isfinite(part)] for part in map(np.asarray, parts))
        numbers += [float(part.mean()) for part in finite if part.size]
    return {"words": words, "numbers": numbers}


def main() -> None:
    matplotlib.use("Agg")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or sorted(DOCS.glob("*.md")):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for path, figure in drawn(page):
                path.parent.mkdir(exist_ok=True)
                figure.savefig(path, dpi=100, metadata={"Description": json.dumps(contents(figure))})


if __name__ == "__main__":
    main()
