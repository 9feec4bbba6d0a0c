"""Confirm a life table's columns by the identities between them, or find them so if no heading is known."""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Table
from lifetab.errors import shown, warn
from lifetab.frame.schema import is_count
from lifetab.io import account, words
from lifetab.io.layout.column import Column
from lifetab.io.layout.preview import Preview
from lifetab.io.options import Options

_PERS = (1.0, 100.0, 1e3, 1e4, 1e5)
_MISFIT = 0.25  # relative error, far beyond what rounding, smoothing or a rule for `ax` can make
_FIT = 0.02  # relative error within which a column is recognised without its heading
_FEWEST = 10  # ages from which it can be


class _Curve(NamedTuple):
    """The survivors of one table in the file."""

    column: Column
    ages: Floats
    lx: Floats


def settle(name: str, numeric: list[Column], preview: Preview, options: Options) -> None:
    """Set or take away the measures of these columns."""
    _people(name, numeric, preview)
    measures = {column.measure for column in numeric}
    for column in (c for c in numeric if c.measure == "Lx" and "lx" not in measures and not c.stated):
        if _falls_from_radix(preview.first_population(column)[1]):  # some write every symbol in capitals
            column.measure = "lx"
    measures = {column.measure for column in numeric}
    with np.errstate(all="ignore"):
        if measures & {"lx", "qx"}:
            _table_deaths(name, numeric, preview)
            _table_rates(name, numeric, preview)
            _confirm(name, [column for column in numeric if column.measure in Table._fields], preview)
        elif not measures & {"mx", "deaths", "population"} and not is_count(options.measure):
            _discover(name, [column for column in numeric if not column.stated], preview)


def _people(name: str, numeric: list[Column], preview: Preview) -> None:
    """`Px` and `Ex` also stand for population and exposure, and `Dx` beside them for the observed deaths."""
    most = {"px": 1e5 if any(column.measure == "lx" for column in numeric) else 1, "ex": 1000}
    large = [
        c
        for c in numeric
        if c.measure in most and not c.stated and preview.numbers(c).max() > most[c.measure]
    ]
    died = [column for column in numeric if column.measure in ("dx", "deaths")]
    is_table = any(column.measure in ("lx", "qx") for column in numeric)
    for column in large:
        if died and not is_table and column.name[:1].isupper():
            column.measure, column.per = "population", None
            for other in died:
                other.measure = "deaths"
            account.note(
                name, f"The column {shown(column.name)} is too large for a table's, and is population."
            )
        elif column.name != column.measure:
            _disown(name, column)


def _error(measure: str, values: Floats, curve: _Curve) -> tuple[float, float]:
    """How far a column is from that measure of the curve, beyond rounding, and the unit that fits best."""
    n, lx = np.diff(curve.ages), curve.lx
    dx = lx[:-1] - lx[1:]
    lived = n * (lx[1:] + np.where((curve.ages[:-1] == 0) & (n == 1), 0.15, 0.5) * dx)
    ahead = np.cumsum(lived[::-1])[::-1]
    expected = {"qx": dx / lx[:-1], "px": lx[1:] / lx[:-1], "mx": dx / lived, "dx": dx, "Lx": lived}
    expected["Tx"] = ahead + values[-1]
    expected["ex"] = (ahead + np.nan_to_num(values[-1]) * lx[-1]) / lx[:-1]
    used = np.isfinite(values[:-1] + expected[measure]) & (lx[1:] > 0.02 * lx[0])
    found, right = values[:-1][used], expected[measure][used]
    if not right.any():
        return np.nan, 1.0
    rounding = next((0.5 * 10.0**-d for d in range(7) if np.allclose(found, found.round(d), 0, 1e-9)), 0)
    errors = {
        per: np.maximum(np.abs(found - per * right) - rounding * found.any(), 0).sum()
        / np.abs(per * right).sum()
        for per in (_PERS if measure in ("qx", "mx", "px") else _PERS[:1])
    }
    per = min(errors, key=errors.__getitem__)
    return float(errors[per]), per


def _curves(group: list[Column], preview: Preview) -> list[_Curve]:
    """The survivors as the file gives them, or else as they follow from its probabilities."""
    for measure in ("lx", "qx"):
        curves = []
        for column in (column for column in group if column.measure == measure):
            ages, values = preview.first_population(column)
            lx = values if measure == "lx" else np.cumprod(np.append(1, 1 - values[:-1]))
            if len(ages) > 1 and lx[0] > 0 and not (np.diff(lx) > 0).any() and not (lx < 0).any():
                curves.append(_Curve(column, ages, lx))
        if curves:
            return curves
    return []


def _table_deaths(name: str, numeric: list[Column], preview: Preview) -> None:
    """Deaths that are the steps down from a round number of survivors are `dx`, and were not observed."""
    if any(column.measure in ("dx", "population") for column in numeric):
        return
    curves = [curve for curve in _curves(numeric, preview) if curve.lx[0] in (1e4, 1e5, 1e6)]
    for column in (column for column in numeric if column.measure == "deaths" and not column.stated):
        values = preview.first_population(column)[1]
        if any(c.column.panel == column.panel and _error("dx", values, c)[0] < _FIT for c in curves):
            column.measure = "dx"
            account.note(name, f"The column {shown(column.name)} is dx, since it follows from the survivors.")


def _table_rates(name: str, numeric: list[Column], preview: Preview) -> None:
    """Actuaries and Japanese tables call `qx` the death rate. The survivors show which it is."""
    curves = [curve for curve in _curves(numeric, preview) if curve.column.measure == "lx"]
    if any(column.measure == "qx" for column in numeric):
        return
    for column in (c for c in numeric if c.measure == "mx" and not c.stated and not words.is_symbol(c.name)):
        values = preview.first_population(column)[1]
        for curve in (curve for curve in curves if curve.column.panel == column.panel):
            as_qx, as_mx = (_error(measure, values, curve)[0] for measure in ("qx", "mx"))
            if as_qx < min(_FIT, as_mx / 3):
                column.measure = "qx"
                account.note(
                    name, f"The column {shown(column.name)} is qx, since it follows from the survivors."
                )


def _confirm(name: str, named: list[Column], preview: Preview) -> None:
    tables: dict[tuple, list[Column]] = {}
    for column in named:
        tables.setdefault((column.panel, *sorted(column.keys.items())), []).append(column)
    for group in tables.values():
        curves = _curves(group, preview)
        counted = bool(curves) and curves[0].column.measure == "lx"
        checked = ("qx", "px", "mx", "ex", *(("dx", "Lx", "Tx") if counted else ()))
        errors = {}
        for column in (column for column in group if column.measure in checked and curves):
            values = preview.first_population(column)[1]
            errors[column] = min(_error(str(column.measure), values, curve) for curve in curves)
        # If `qx` and `lx` disagree, the ages may be a selection, and nothing follows from them.
        if any(error > _MISFIT for column, (error, _) in errors.items() if column.measure == "qx"):
            errors = {}
        for column, (error, per) in errors.items():
            if error <= _MISFIT and column.measure in ("qx", "mx") and len(curves[0].ages) > 2:
                column.per = per if column.per in (None, 1) else column.per
        for column in group:
            misfit = errors.get(column, (0, 1))[0] > _MISFIT or _is_no_ax(column, preview)
            if not column.stated and (misfit or _is_commutation(column, group)):
                _disown(name, column)


def _is_no_ax(column: Column, preview: Preview) -> bool:
    """Whether a column named `ax` is mostly outside its intervals, as the value of an annuity is."""
    if column.measure != "ax":
        return False
    ages, values = preview.first_population(column)
    return bool(
        (values[:-1] > np.diff(ages)).sum() > (len(ages) - 1) / 2 or (len(ages) == 1 and values[0] > 20)
    )


def _is_commutation(column: Column, group: list[Column]) -> bool:
    """Actuaries write `D(x)`, `M(x)` and `A(x)` in capitals, beside a table in small letters."""
    initials = {other.name[:1] for other in group}
    has_twin = column.name[:1].lower() in initials
    return (
        column.name[:1] in "DMA"
        and len(column.name) < 6
        and (has_twin or (column.name[:1] == "A" and "q" in initials))
    )


def _disown(name: str, column: Column) -> None:
    fault = f"The column {shown(column.name)} does not fit the others as {column.measure}"
    account.note(name, f"{fault}, and is not taken for it.")
    if column.name == column.measure:
        column.name += "_input"
        warn(f"{name}: {fault[0].lower()}{fault[1:]}, and is kept as {shown(column.name)}. Check what it is.")
    column.measure = None


def _discover(name: str, numeric: list[Column], preview: Preview) -> None:
    """A column that falls from a round number is the survivors, if others fit it."""
    numbers = {column: preview.first_population(column) for column in numeric[:200]}
    curves = [_Curve(column, *found) for column, found in numbers.items() if _falls_from_radix(found[1])]
    fits = sorted(
        (error, column.position, measure, per, i)
        for i, curve in enumerate(curves)
        for column, (_, values) in numbers.items()
        if column.panel == curve.column.panel and column.keys == curve.column.keys
        for measure in ("qx", "px", "mx", "dx", "Lx", "Tx", "ex")
        for error, per in [_error(measure, values, curve)]
        if error < _FIT * (1 + (measure == "mx")) and all(column is not other.column for other in curves)
    )
    at, taken = {column.position: column for column in numeric}, set()
    found: dict[Column, tuple[str, float, int]] = {}
    for _, position, measure, per, i in fits:
        if at[position] not in found and (measure, i) not in taken:
            found[at[position]] = measure, per, i
            taken.add((measure, i))
    for i, curve in enumerate(curves):
        own = {
            column: fit for column, fit in found.items() if fit[2] == i and (fit[0] != "px" or fit[1] == 1)
        }
        for column, (measure, per, _) in ({curve.column: ("lx", 1.0, i)} | own if own else {}).items():
            column.measure, column.per, column.derived, column.scale = measure, per, False, 1
            if not column.keys and len(curves) > 1:
                column.keys = _keys_of(curve.column)
            account.note(name, f"The column {shown(column.name)} is known as {measure} by its numbers.")


def _falls_from_radix(values: Floats) -> bool:
    is_round = len(values) >= _FEWEST and values[0] in (1, 100, 1e3, 1e4, 1e5, 1e6, 1e7)
    return bool(is_round and not (np.diff(values) > 0).any() and np.nanmin(values) < 0.9 * values[0])


def _keys_of(column: Column) -> dict[str, str]:
    """Which of several tables this one is, from the headings of its survivors."""
    sexes = {sex for text in column.unread for sex in words.meaning(text).sexes}
    return {"sex": sexes.pop()} if len(sexes) == 1 else {"group": (column.unread or [column.name])[0]}
