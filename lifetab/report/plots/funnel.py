"""Estimates against their precision, inside the limits that chance alone would keep them to."""

from typing import Any

import numpy as np

from lifetab import drawing
from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import Key, name_of, nesting
from lifetab.frame.axis import CHANGES, SEGMENT
from lifetab.frame.draws import DRAW
from lifetab.frame.measures import Of
from lifetab.report import wording
from lifetab.report.method_notes import Method
from lifetab.report.plots import data, formulas, labels, marks
from lifetab.report.plots.data import Request
from lifetab.report.plots.marks import Entry
from lifetab.report.tidy import Displayed

_LEVELS = {0.95: "--", 0.998: ":"}  # each with its dashes
_MOST_NAMED = 15


class _Points:
    """One column's estimates, and the funnel that suits their kind."""

    def __init__(self, result: Displayed, request: Request) -> None:
        self.result, frame = result, result.frame
        usual = ["excess_percent"] if data.is_excess(result) else ["smr"] * ("smr" in result.schema)
        self.name = name = data.one_column(result, request.names or usual, "funnel")
        self.rows, self.keys = rows, keys = data.at_age(result, [name], request.age)
        _require_areas(result, name, keys, rows)
        self.meaning = meaning = data.meaning_of(result, name)
        self.value, _, upper = data.with_limits(frame, name, rows)
        self.is_rate = bool(meaning and meaning.measure.is_rate and meaning.is_plain)
        expected = (
            name_of("expected_deaths", meaning.cause) if meaning and meaning.measure.name == "smr" else ""
        )
        self.is_exact = self.is_rate and expected in result.schema
        if not self.is_exact and f"{name}_se" not in result.schema:
            raise LifeTableError(
                f"A funnel needs the standard errors of {name!r}. Call standard_errors() on the table, or "
                "draw a rate from standardize()."
            )
        se = data.numbers(frame, f"{name}_se")[rows]
        # A rate's size is its deaths for each unit of the rate, and any other figure's is its precision.
        if self.is_exact:
            size = data.numbers(frame, expected)[rows]
        elif self.is_rate:
            size = 1 / formulas.worth_of_a_death(self.value, se, upper, Method(result).level(name) or np.nan)
        else:
            size = 1 / se
        self.size = np.where(np.isfinite(size + self.value) & (size > 0), size, np.nan)
        if np.isnan(self.size).all():
            raise LifeTableError(
                f"No value of {name!r} has a standard error above zero. Choose another column or age."
            )
        sex = drawing.sex_key(keys)
        self.sexes: list[Key] = [] if sex is None else [sex]
        self.naming = data.but(data.varying(keys, rows), sex)
        data.check_alike(result, [name], rows, self.naming)
        self.is_total: Mask = np.zeros(len(rows), dtype=bool)
        for key in self.naming:
            self.is_total |= nesting.labelled_totals(key.at(rows))

    def middle(self, reference: Any, own: Ints) -> tuple[float, str]:
        """The middle of the funnel for these populations of one sex, and the words for it."""
        if (fixed := marks.fixed_reference(reference)) is not None:
            return fixed, "reference"
        if reference is not None:
            places = marks.reference_places(self.keys, self.rows, reference, self.value)
            if not len(places := np.intersect1d(places, own)):
                raise LifeTableError(
                    f"reference={shown(reference)} lacks one of the sexes. Select the others."
                )
        elif (neutral := data.neutral_value(self.result, [self.name])) is not None:
            return neutral, "reference"
        else:
            places = own[self.is_total[own] & np.isfinite(self.value[own])]
        if len(places) == 1:
            return self.value[places[0]], labels.names(
                self.result, self.naming or self.keys, self.rows[places]
            )[0]
        own = own[~np.isnan(self.size[own]) & ~self.is_total[own]]
        weights = self._people()[own]
        if not (weights > 0).all():
            weights = self.size[own] ** (1 if self.is_rate else 2)
        return float((self.value[own] * weights).sum() / weights.sum()), "weighted mean"

    def _people(self) -> Floats:
        """The person-years behind each estimate, NaN if the frame does not have them."""
        result, people = self.result, data.numbers(self.result.frame, "population")
        if result.is_summary or data.belong_to(result, [self.name], Of.INTERVAL):
            return people[self.rows]
        populations, n = result.populations, data.numbers(result.frame, "n")
        if populations is None:  # a row of a table, taken with xs(), has the people of one age group
            rate = data.numbers(result.frame, "deaths") / people
            is_one_group = np.isclose(rate, data.numbers(result.frame, "mx"), rtol=1e-6) & np.isfinite(n)
            return np.where(is_one_group, np.nan, people)[self.rows]
        older = data.starts(result) >= data.starts(result)[self.rows].min()
        is_cut = np.isfinite(n[populations.last_rows]) | (populations.most_ages == 1)
        return np.where(is_cut, np.nan, populations.sums(people * older))

    def across(self, middle: float, own: Ints) -> Floats:
        """Where these populations lie along the funnel."""
        if self.is_rate and not middle > 0:
            raise LifeTableError(
                f"A funnel of {self.name!r} needs a middle above zero. Give one with reference=."
            )
        return self.size[own] * (middle if self.is_rate and not self.is_exact else 1)

    def limits(self, middle: float, x: Floats, level: float) -> tuple[Floats, Floats]:
        """The control limits at these places."""
        if self.is_rate:
            return formulas.rate_limits(middle, x * middle if self.is_exact else x, level)
        return formulas.normal_limits(middle, x, level)

    @property
    def axis(self) -> str:
        if self.is_rate:
            return (
                "Expected deaths"
                if self.is_exact
                else "Effective number of deaths expected at the reference rate"
            )
        return "Precision (1 / standard error)"


def _require_areas(result: Displayed, name: str, keys: list[Key], rows: Ints) -> None:
    """Refuse figures that do not share one value but for chance, and so have no funnel."""
    meaning, differing = data.meaning_of(result, name), data.varying(keys, rows)
    differing = data.but(differing, drawing.sex_key(keys))
    if data.key_named(keys, DRAW):
        raise LifeTableError("A funnel compares populations, and these are draws. Call collapse() first.")
    if meaning and (
        meaning.limit
        or meaning.contrast not in (None, "diff")
        or meaning.measure.name in ("deaths", "population", "yll", "total_yll", "removed", "rii")
        or meaning.measure.name in ("observed_deaths", "expected_deaths", *CHANGES)
    ):
        raise LifeTableError(
            f"{name!r} has no funnel. Draw a rate, a standardized ratio, a life expectancy or a difference, "
            "or use kind='ranked'."
        )
    if not differing and (keys or len(rows) == 1):
        raise LifeTableError(
            "A funnel compares several populations of the same sex, such as areas, and the frame has one. "
            "Use kind='ranked'."
        )
    timed = (*drawing.YEARS, "age", "horizon", SEGMENT)
    if mixed := [key.name for key in differing if str(key.name).casefold() in timed]:
        raise LifeTableError(
            f"A funnel compares populations at one time and age, and these differ in {listed(mixed)}. Select "
            "one value of it, add the years up with pool(), or use kind='trend'."
        )


def funnel(result: Displayed, request: Request) -> Any:
    """Each sex has a funnel about its own reference, unless they have the same one."""
    with np.errstate(all="ignore"):
        points = _Points(result, request)
        rows, value, sets = points.rows, points.value, data.groups(points.sexes, points.rows)
        sets = [own for own in sets if not np.isnan(points.size[own]).all()]
        marks.require_plain_reference(request.reference, points.keys, rows, value)
        middles = [points.middle(request.reference, own) for own in sets]
    x, beyond = np.full((2, len(rows)), np.nan)
    for own, (middle, _) in zip(sets, middles, strict=True):
        own = own[~points.is_total[own]]  # a total is made of the others, and would dwarf them
        x[own] = points.across(middle, own)
        lower, upper = points.limits(middle, x[own], max(_LEVELS))
        with np.errstate(all="ignore"):  # how many times as far from the middle as the outer limit
            beyond[own] = (value[own] - middle) / (np.where(value[own] > middle, upper, lower) - middle)
    data.require_values(x, [points.name])
    marked = data.labelled(points.keys, rows, "highlight", request.highlight) & ~np.isnan(x)
    heads, ax = rows[[own[0] for own in sets]], drawing.axes(request.ax, 4.6)
    looks, called = (
        drawing.Looks(points.sexes, heads),
        labels.names(result, data.but(points.keys, *points.naming), heads),
    )
    entries: list[Entry] = []
    size = 4.5 if len(rows) <= 150 else 2.5
    for i, own in enumerate(sets):
        dots = ax.plot(x[own], value[own], "o", color=looks.of(i).colour, markersize=size, markeredgewidth=0)
        entries.append((dots[0], called[i]))
    grid, is_shared = np.geomspace(np.nanmin(x) / 2, 1.05 * np.nanmax(x), 200), len(set(middles)) == 1
    seen = [value[~np.isnan(x)]]
    for i, (middle, words) in enumerate(middles[:1] if is_shared else middles):
        colour = drawing.INK if is_shared else looks.of(i).colour
        text = wording.numbers(np.array([middle]), wording.digits(points.meaning, None, value))[0]
        text = f"{middle:,g}" if words == "reference" else text
        entries.append(
            (
                ax.axhline(middle, color=colour, linewidth=1),
                labels.joined("" if is_shared else called[i], f"{words}: {text}"),
            )
        )
        for level, dash in _LEVELS.items():
            for limit in points.limits(middle, grid, level):
                ax.plot(grid, limit, color=colour, linestyle=dash, linewidth=1)
        seen += points.limits(middle, np.array([np.nanquantile(x, 0.1)]), max(_LEVELS))
    for level, dash in _LEVELS.items():
        entries.append(
            (
                drawing.sample(color=drawing.INK, linestyle=dash, linewidth=1),
                f"{100 * level:g}% control limits",
            )
        )
    low, high = min(map(np.min, seen)), max(map(np.max, seen))
    ax.set(xlim=(0, grid[-1]), ylim=(low - 0.06 * (high - low), high + 0.06 * (high - low)))
    drawing.plain_ticks(ax.xaxis)
    drawing.plain_ticks(ax.yaxis)
    missing = (np.isnan(x) & ~points.is_total).sum()
    note = f"\n{missing:,} not drawn, for want of a value or an error" * bool(missing)
    drawing.label(ax, points.axis + note, labels.titles(result, [points.name], rows).axis)
    outliers = np.argsort(-beyond, kind="stable")[: (beyond > 1).sum()]
    named = np.flatnonzero(marked) if request.highlight is not None else outliers[:_MOST_NAMED]
    if len(named):
        ring = {"color": "black", "markerfacecolor": "none", "markersize": size + 2.5, "markeredgewidth": 0.8}
        words = "highlighted" if request.highlight is not None else "beyond the 99.8% limits"
        words += f" (the furthest {len(named)} of {len(outliers):,})" * (
            not marked.any() and len(outliers) > len(named)
        )
        entries.append((ax.plot(x[named], value[named], "o", **ring)[0], words))
    drawing.legend(ax, [entry for entry in entries if entry[1]], outside=True)
    drawing.space_ticks(ax)
    own_names = (
        labels.names(result, points.naming, rows[named]) if points.keys else result.frame.index[rows[named]]
    )
    marks.name_points(ax, x[named], value[named], list(map(str, own_names)))
    return ax
