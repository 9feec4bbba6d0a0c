"""Read a figure's numbers and words back from its artists."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure


def plot(frame, *columns, **options):
    return frame.lt.plot(*columns, ax=Figure().subplots(), **options)


def legend(ax):
    box = ax.get_legend()
    return [text.get_text().replace("\n", " ") for text in box.get_texts()] if box else []


def ticks(ax):
    return [text.get_text() for text in ax.get_yticklabels()]


def words(ax):
    """All the text of the figure, on one line."""
    found = legend(ax) + ticks(ax) + [text.get_text() for text in ax.texts]
    for own in ax.figure.axes:
        found += [own.get_title(), own.get_xlabel(), own.get_ylabel()]
    return " | ".join(found).replace("\n", " ")


def lines(ax):
    """The lines and dots that stand for data, and not those that run across the whole axes."""
    return [line for line in ax.lines if line.get_transform() is ax.transData]


def dots(ax):
    """The points of the markers that no line joins."""
    return np.concatenate([line.get_xydata() for line in lines(ax) if line.get_linestyle() == "None"])


def points(ax):
    """Every point of every line, with those of a bundle."""
    parts = [line.get_xydata() for line in lines(ax)]
    parts += [
        path.vertices for own in ax.collections if isinstance(own, LineCollection) for path in own.get_paths()
    ]
    return np.concatenate(parts)


def outlines(ax):
    """Every corner of every band, and the ends of every bar."""
    return np.concatenate(
        [np.zeros((0, 2)), *(path.vertices for own in ax.collections for path in own.get_paths())]
    )


def holds(found, x, y):
    """Whether each point that has a value is among those found."""
    wanted = np.column_stack([x, y]).astype(float)
    wanted = wanted[np.isfinite(wanted).all(axis=1)]
    return len(wanted) > 0 and set(map(tuple, wanted)) <= set(map(tuple, found))


def cell(ax, year, age):
    """The value that a surface shows at a point, NaN where it is blank."""
    mesh = ax.collections[0]
    corners = mesh.get_coordinates()
    row, column = np.searchsorted(corners[:, 0, 1], age) - 1, np.searchsorted(corners[0, :, 0], year) - 1
    return np.ma.filled(mesh.get_array(), np.nan)[row, column]
