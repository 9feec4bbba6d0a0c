"""Figures with their intervals, a row for each population or cause."""

from typing import Any, NamedTuple

import numpy as np

from lifetab import drawing
from lifetab.core import Floats, Ints
from lifetab.drawing import Look
from lifetab.errors import LifeTableError
from lifetab.frame import Gate, Key
from lifetab.frame.measures import REMAINDER
from lifetab.report import wording
from lifetab.report.plots import age_groups, data, labels, marks
from lifetab.report.plots.data import Request
from lifetab.report.plots.marks import Entry
from lifetab.report.summary import summarize
from lifetab.report.tidy import Displayed

_NAMED = 50  # more names than this cannot be read


class _Dots(NamedTuple):
    """One series: its words in the legend, each dot's row from the top, and the values with their limits."""

    words: str
    look: Look
    place: Floats
    parts: Floats


def ranked(result: Displayed, request: Request) -> Any:
    """Populations, ordered by the first column. Each sex is a series of its own."""
    names = data.columns(result, request.names)
    rows, keys = data.at_age(result, names, request.age)
    parts = [data.with_limits(result.frame, name, rows) for name in names]
    data.require_values(np.array(parts)[:, 0], names)
    sex, differing = drawing.sex_key(keys), data.varying(keys, rows)
    sexes: list[Key] = [] if sex is None else [sex]
    naming = data.but(differing, sex) or differing or keys
    data.check_alike(result, names, rows, naming)
    called = labels.names(result, naming, rows) if keys else [str(own) for own in result.frame.index[rows]]
    called = [""] if not keys and len(rows) == 1 else called
    sets, alike = data.groups(sexes, rows), data.groups(naming, rows)
    alike = alike if keys else list(np.arange(len(rows))[:, None])
    few = len(alike) <= _NAMED
    place = _shared_places(parts[0][0], alike, sets) if few else _own_ranks(parts[0][0], sets)
    marked = np.flatnonzero(data.labelled(keys, rows, "highlight", request.highlight))
    heads, titles = rows[[own[0] for own in sets]], labels.titles(result, names, rows)
    looks, of_sets = (
        drawing.Looks(sexes, heads, len(names)),
        labels.names(result, data.but(keys, *naming), heads),
    )
    series = [
        _Dots(labels.joined(of_sets[i], words), looks.of(i, column), place[own], parts[column][:, own])
        for column, words in enumerate(titles.each)
        for i, own in enumerate(sets)
    ]
    marks.require_plain_reference(request.reference, keys, rows, parts[0][0])
    guides = _references(result, request, keys, rows, parts[0][0], titles.each[0])
    ticks = [called[i] for i in np.unique(place, return_index=True)[1]] if few else None
    neutral = data.neutral_value(result, names)
    interval = labels.interval(result, names, [rows[own] for own in sets])
    ax = _draw(request.ax, series, ticks, interval, neutral, guides)
    if few:
        for at in np.unique(place[marked]):
            ax.axhspan(at - 0.5, at + 0.5, color="#F0E442", alpha=0.35, linewidth=0, zorder=0)
            ax.get_yticklabels()[int(at) - 1].set_fontweight("bold")
    elif len(marked := marked[np.isfinite(parts[0][0, marked])]):
        ax.plot(parts[0][0, marked], place[marked], "o", color="black", markersize=4)
        marks.name_points(ax, parts[0][0, marked], place[marked], [called[i] for i in marked])
    named_by = wording.spaced(", ".join(str(key.name) for key in naming)) or "population"
    what = named_by[0].upper() + named_by[1:] if few else f"Rank among {int(place.max()):,} populations"
    what += " of each sex" * (not few and len(sets) > 1)
    missing = np.isnan(parts[0][0]).sum()
    drawing.label(ax, titles.axis, what + f" ({missing:,} undefined)" * bool(missing))
    return ax


def _shared_places(value: Floats, alike: list[Ints], sets: list[Ints]) -> Floats:
    """A row for each set of populations that are `alike` but for the sex, in the order of the first sex."""
    if max(map(len, alike)) > 1:
        value = np.where(np.isin(np.arange(len(value)), sets[0]), value, np.nan)
    order = np.argsort([-np.fmax.reduce(value[own]) for own in alike], kind="stable")  # NaN comes last
    place = np.empty(len(value))
    for rank, i in enumerate(order, 1):
        place[alike[i]] = rank
    return place


def _own_ranks(value: Floats, sets: list[Ints]) -> Floats:
    """Each population's rank among those of its sex."""
    place = np.empty(len(value))
    for own in sets:
        place[own[np.argsort(-value[own], kind="stable")]] = np.arange(1, len(own) + 1)
    return place


def _references(
    result: Displayed, request: Request, keys: list[Key], rows: Ints, value: Floats, column: str
) -> list[tuple[float, Any, str]]:
    """The value, colour and words of each reference line."""
    if request.reference is None:
        return []
    if (fixed := marks.fixed_reference(request.reference)) is not None:
        return [(fixed, drawing.INK, f"reference: {fixed:,g}")]
    places, sex = marks.reference_places(keys, rows, request.reference, value), drawing.sex_key(keys)
    looks = None if sex is None else drawing.Looks([sex], rows[places])
    called = labels.names(result, data.varying(keys, rows) or keys, rows[places])
    return [
        (value[at], looks.of(i).colour if looks else drawing.INK, labels.joined(called[i], column))
        for i, at in enumerate(places)
    ]


def gains(result: Displayed, request: Request) -> Any:
    """Causes, ordered by what their elimination gains."""
    found = {
        name: m.without for name, m in result.schema.known.items() if m.measure.name == "gain" and m.is_plain
    }
    names = request.names or list(found)
    if not names or not all(name in found for name in names):
        raise LifeTableError("kind='gains' needs the columns gain_<cause>. Call eliminate() first.")
    ticks = [wording.spaced(str(found[name])) for name in names]
    return _by_cause(result, request, "gains", names, ticks, 0, "Cause eliminated")


def contributions(result: Displayed, request: Request) -> Any:
    """What each cause adds to a gap over all the ages, from the largest to the smallest, and then the gap."""
    note = ""
    if result.populations is not None and not result.is_summary:
        if not all(data.ends_open(result, block) for block in age_groups.blocks(result, result.populations)):
            note = f"\nsummed as far as the age group from {data.starts(result).max():g}"
        summed = summarize(Gate(result.frame, request.by, ages=None), request.age)
        result = Displayed.of(summed.rename_axis(columns=result.frame.columns.name), None)
    found = {n: m for n, m in result.schema.known.items() if m.measure.name == "contribution" and m.is_plain}
    if absent := [name for name in request.names if name not in found]:
        raise LifeTableError(
            f"{absent[0]!r} is no contribution to the gap. Leave the columns out, for them all."
        )
    last = {REMAINDER: 1, None: 2}
    names = sorted(request.names or found, key=lambda name: last.get(found[name].cause, 0))
    ticks = [labels.cause_words(found[name]) for name in names]
    ax = _by_cause(
        result, request, "causes", names, ticks, sum(found[n].cause in last for n in names), "Cause"
    )
    if len(names) > 1 and found[names[-1]].cause is None:
        ax.axhline(len(names) - 0.5, color=drawing.GREY, linewidth=0.8)
    drawing.label(ax, ax.get_xlabel() + note, ax.get_ylabel())
    return ax


def _by_cause(
    result: Displayed, request: Request, kind: str, names: list[str], ticks: list[str], last: int, what: str
) -> Any:
    """A row for each column, and a series for each population. The `last` few keep their places."""
    data.require_columns(result.frame, names)
    rows, keys = data.at_age(result, names, request.age)
    looks = drawing.Looks(keys, rows)
    if not looks.are_few:
        raise LifeTableError(
            f"kind={kind!r} cannot tell {len(rows):,} populations apart. Select some, or use "
            f"plot({names[0]!r}, kind='ranked')."
        )
    parts = np.array([data.with_limits(result.frame, name, rows) for name in names])
    data.require_values(parts[:, 0], names)
    free = len(names) - last
    order = np.append(np.argsort(-parts[:free, 0, 0], kind="stable"), np.arange(free, len(names)))
    series = [
        _Dots(called, looks.of(i), np.arange(1.0, len(names) + 1), parts[order, :, i].T)
        for i, called in enumerate(labels.names(result, keys, rows))
    ]
    interval = labels.interval(result, names, [rows])
    ax = _draw(request.ax, series, [ticks[i] for i in order], interval, 0.0, [], as_bars=len(rows) == 1)
    drawing.label(ax, labels.titles(result, names, rows).axis, what)
    return ax


def _draw(
    ax: Any,
    series: list[_Dots],
    ticks: list[str] | None,
    interval: str,
    neutral: float | None,
    guides: list[tuple[float, Any, str]],
    as_bars: bool = False,
) -> Any:
    """The dots and their intervals. Without `ticks` the rows are too many to name."""
    count = int(max(dots.place.max() for dots in series))
    abreast = int(np.bincount(np.concatenate([dots.place for dots in series]).astype(int)).max())
    ax = drawing.axes(ax, max(1.4 + count * (0.12 + 0.05 * abreast), 2.2) if ticks else 5)
    every = np.concatenate([dots.parts for dots in series], axis=1)
    room = marks.room_for(every, [guide[0] for guide in guides] + ([] if neutral is None else [neutral]))
    width, alpha, size = (1.2, 1.0, 4.5) if ticks else (0.5, 0.35, 1.5)
    entries: list[Entry] = []
    places = []
    for i, (words, (colour, _, marker), place, parts) in enumerate(series):
        order, turn = np.argsort(place), i * abreast // len(series)
        y, parts = place[order] + (turn - (abreast - 1) / 2) * 0.5 / abreast, parts[:, order]
        if as_bars:
            ax.barh(y, parts[0], 0.6, color=colour, alpha=0.3, linewidth=0)
        marks.bars(ax, y, parts, room, color=colour, linewidth=width, alpha=alpha)
        ax.plot(parts[0], y, marker, color=colour, markersize=size)
        is_shared = sum(other.words == words for other in series) > 1  # by the sexes, which the rows name
        look = {"color": drawing.INK if is_shared else colour, "marker": marker, "markersize": 4.5}
        if all(words != said for _, said in entries):
            entries.append((drawing.sample(linestyle="", **look), words))
        places.append((y, parts, room, False, colour))
    if not np.isnan(every[1] + every[2]).all():
        entries.append((marks.bar_sample(upright=False), interval))
    entries += [marks.arrow_entry(False)] * any([marks.arrows(ax, *own) for own in places])  # noqa: C419
    marks.neutral_line(ax, neutral, upright=True)
    entries += [(marks.reference_line(ax, value, colour, True), words) for value, colour, words in guides]
    if ticks:
        ax.set_yticks(np.arange(1, count + 1), ticks, parse_math=False, usetex=False)
    ax.set(xlim=room, ylim=(count + 0.6, 0.4) if ticks else (1.02 * count, 1 - 0.02 * count), axisbelow=True)
    ax.grid(axis="both" if ticks and count > 8 else "x", color=drawing.GREY, alpha=0.3, linewidth=0.6)
    drawing.plain_ticks(ax.xaxis)
    drawing.legend(ax, [entry for entry in entries if entry[1]], outside=True)
    drawing.space_ticks(ax)
    return ax
