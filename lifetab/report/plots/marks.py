"""The marks that several kinds of figure share: limits, reference lines and names beside points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifetab import drawing
from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, is_number, needs, shown
from lifetab.frame import Key
from lifetab.report.plots import data

Entry = tuple[Any, str]  # a line of a legend
CLIPPED = "interval cut off"
_WILD = 4  # a limit is cut off if it lies so many usual margins beyond all the estimates


def band(ax: Any, x: Floats, lower: Floats, upper: Floats, colour: Any) -> bool:
    """Shade between the limits, and say whether there are any. A point by itself gets a bar."""
    known = np.isfinite(lower + upper)
    if known.any():
        ax.fill_between(x, lower, upper, facecolor=(colour, 0.16), edgecolor=(colour, 0.4), linewidth=0.5)
    alone = known & ~np.append(False, known[:-1]) & ~np.append(known[1:], False)
    if alone.any():
        ax.vlines(x[alone], lower[alone], upper[alone], color=colour, alpha=0.3, linewidth=5)
    return bool(known.any())


def band_sample() -> Any:
    """A band for the legend."""
    return needs("matplotlib.patches", "plot").Patch(color=drawing.INK, alpha=0.2, linewidth=0)


def bar_sample(upright: bool = True) -> Any:
    """The bar of an interval, for the legend."""
    look = {"marker": "|", "markersize": 10, "linestyle": ""} if upright else {"linewidth": 1.2}
    return drawing.sample(color=drawing.INK, **look)


def room_for(parts: Floats, also: Sequence[float] = ()) -> tuple[float, float]:
    """The range that holds all the estimates, and all their limits but the wild ones."""
    value, lower, upper = parts
    seen = np.append(value[np.isfinite(value)], also)
    margins = np.fmax(upper - value, value - lower)
    margins = np.sort(margins[np.isfinite(margins) & (margins > 0)])
    reach = max(np.ptp(seen), _WILD * margins[(len(margins) - 1) // 2] if len(margins) else 0)
    ends = np.concatenate([seen, lower, upper])
    ends = ends[(ends >= seen.min() - reach) & (ends <= seen.max() + reach)]
    pad = 0.05 * (np.ptp(ends) or abs(ends[0]) or 1)
    return ends.min() - pad, ends.max() + pad


def bars(
    ax: Any, at: Floats, parts: Floats, room: tuple[float, float], upright: bool = False, **look: Any
) -> None:
    """Draw each interval as a bar."""
    if not np.isnan(parts[1] + parts[2]).all():
        (ax.vlines if upright else ax.hlines)(at, *np.clip(parts[1:], *room), **look)


def arrows(ax: Any, at: Floats, parts: Floats, room: tuple[float, float], upright: bool, colour: Any) -> bool:
    """Put an arrowhead where an interval leaves the axes, and say whether any does."""
    beyond = parts[1] < room[0], parts[2] > room[1]
    for where, end, head in zip(beyond, room, "v^" if upright else "<>", strict=True):
        if where.any():
            places = at[where], np.full(where.sum(), end)
            ax.plot(*places[:: 1 if upright else -1], head, color=colour, markersize=5, clip_on=False)
    return bool(np.any(beyond))


def arrow_entry(upright: bool) -> Entry:
    """What an arrowhead means."""
    return drawing.sample(color=drawing.INK, marker="^" if upright else ">", linestyle=""), CLIPPED


def neutral_line(ax: Any, value: float | None, upright: bool = False) -> None:
    """A thin line at the value that means no difference, if there is one."""
    if value is not None:
        (ax.axvline if upright else ax.axhline)(value, color=drawing.INK, linewidth=0.8, zorder=1)


def reference_line(ax: Any, value: float, colour: Any = drawing.INK, upright: bool = False) -> Any:
    """A dashed line across the axes."""
    return (ax.axvline if upright else ax.axhline)(value, color=colour, linewidth=1, linestyle="--", zorder=1)


def fixed_reference(reference: Any) -> float | None:
    """The reference, if it is a number and not a label."""
    if is_number(reference) and not np.isfinite(reference):
        raise LifeTableError(
            f"reference= is a finite number or a population's label, not {shown(reference)}."
        )
    return float(reference) if is_number(reference) else None


def require_plain_reference(reference: Any, keys: Sequence[Key], rows: Ints, value: Floats) -> None:
    """Refuse a whole number that is a population's label and lies far from all the values."""
    known = np.abs(value[np.isfinite(value)])
    if isinstance(reference, int | np.integer) and reference not in (0, 1) and len(known):
        is_far = not known.min() / 3 < abs(int(reference)) < 3 * known.max()
        for key in (key for key in keys if is_far and reference in key.values[key.codes[rows]].tolist()):
            raise LifeTableError(
                f"reference={reference} may be a value or a label. Write {{{key.name!r}: {reference}}} "
                f"for the population, or {reference}.0 for the value."
            )


def reference_places(keys: Sequence[Key], rows: Ints, label: Any, value: Floats) -> Ints:
    """The places among `rows` of the population with this label: one, or one for each sex."""
    places = np.flatnonzero(data.labelled(keys, rows, "reference", label))
    sex = drawing.sex_key(keys)
    if len(data.groups([] if sex is None else [sex], rows[places])) < len(places):
        raise LifeTableError(
            f"reference={shown(label)} fits {len(places):,} populations. Name one by all its keys in a "
            "tuple, or select some rows first."
        )
    if not np.isfinite(value[places]).all():
        raise LifeTableError(f"reference={shown(label)} has no value. Choose another, or give a number.")
    return places


def name_points(ax: Any, x: Floats, y: Floats, names: Sequence[str]) -> None:
    """Write names beside points, each where it is clear of those before it. Set the axes' limits first."""
    if not len(names):
        return
    halo = needs("matplotlib.patheffects", "plot").withStroke(linewidth=2, foreground="white")
    size = drawing.size_in_points(ax)  # the boxes below are in points too
    places = (ax.transScale + ax.transLimits).transform(np.column_stack([x, y])) * size
    taken = [(across - 3, up, across + 3) for across, up in places]
    for (across, up), point, name in zip(places, zip(x, y, strict=True), names, strict=True):
        width = 5.2 * len(name)
        tries = [(side, rise) for rise in (0, 9, -9, 18, -18, 27, -27, 36, -36) for side in (1, -1)]
        for side, rise in [*tries, (1 if across < size[0] / 2 else -1, 0)]:
            left = across + 6 if side > 0 else across - 6 - width
            is_inside = left > 0 and left + width < size[0] and 4 < up + rise < size[1]
            if is_inside and not any(
                abs(up + rise - level) < 9 and left < end and start < left + width
                for start, level, end in taken
            ):
                break
        taken.append((left, up + rise, left + width))
        leader = {"arrowstyle": "-", "color": drawing.GREY, "linewidth": 0.6, "shrinkA": 0}
        ax.annotate(
            name,
            point,
            (6 * side, rise),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            fontsize="small",
            arrowprops=leader | {"relpos": (float(side < 0), 0.5)} if rise else None,
            path_effects=[halo],
            parse_math=False,
            usetex=False,
        )
