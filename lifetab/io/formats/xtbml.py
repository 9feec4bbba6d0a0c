"""XTbML, in which the Society of Actuaries publishes its tables."""

import re
from typing import NamedTuple

from lifetab.errors import LifeTableError, shown, warn
from lifetab.io import account
from lifetab.io.formats import markup
from lifetab.io.formats.grid import Grid, from_rows
from lifetab.io.limits import Allowance
from lifetab.io.options import Options

_OF_DEATH = re.compile(r"mortality|CSO|life table", re.IGNORECASE)  # not lapses, claims or improvement


class Part(NamedTuple):
    """One of a file's tables: what it is by, its scaling factor, and its rows of age, rate and any year."""

    axes: list[str]
    scaling: str
    rows: list[list[str]]


def grid(name: str, data: bytes, allowance: Allowance, options: Options) -> Grid:
    """The file's tables by attained age."""
    account.note(name, "It is an XTbML file.")
    kind, title, parts = "", "", []
    for element in markup.elements(name, data, "ContentClassification", "Table"):
        if element.tag == "Table":
            axes = [axis.get("id", "") for axis in element.iter("AxisDef")]
            rows = [
                [value.get("t", ""), markup.text_of(value)] for value in element.iterfind("Values/Axis/Y")
            ]
            axes = axes[:1] if rows else axes  # an ultimate table may name the one duration that it is for
            for age in element.iterfind("Values/Axis[@t]"):
                rows += (
                    [age.attrib["t"], markup.text_of(value), value.get("t", "")] for value in age.iter("Y")
                )
            parts.append(Part(axes, markup.text_of(element.find("MetaData/ScalingFactor")), rows))
        else:
            kind, title = (markup.text_of(element.find(tag)) for tag in ("ContentType", "TableName"))
    return by_age(name, title, kind, parts, allowance, options)


def by_age(
    name: str, title: str, kind: str, parts: list[Part], allowance: Allowance, options: Options
) -> Grid:
    """All of a plain table, and the ultimate part of a select one."""
    kinds = [[axis.strip().casefold() for axis in part.axes] for part in parts]
    by_year = ["age"] not in kinds and all(len(row) == 3 for part in parts for row in part.rows)
    tables = [part for part, axes in zip(parts, kinds, strict=True) if axes == ["age", *["year"] * by_year]]
    if not tables:
        raise LifeTableError(
            f"{name} has no table by attained age or by age and year, only by duration or the like. Choose "
            "an ultimate or aggregate table."
        )
    if not _OF_DEATH.search(kind) and not options.measure:
        raise LifeTableError(
            f"{name} holds {shown(kind)}, not probabilities of dying. To read it as those, pass measure='qx'."
        )
    for part in tables:
        if not re.fullmatch(r"0?(?:\.0*)?", part.scaling) and options.per is None:
            raise LifeTableError(
                f"{name} has the scaling factor {shown(part.scaling[:20])}. Say how many people its rates "
                "are for, as in per=1000."
            )
    if len(tables) < len(parts):
        warn(f"{name}: the select rates, by duration, are left out. The ultimate rates are read.")
    # The society files some tables of survivors with those of rates.
    survivors = all(part.rows and re.fullmatch(r"[1-9]\d{3,}(?:\.\d*)?", part.rows[0][1]) for part in tables)
    headings = ["age", options.measure or ("lx" if survivors else "qx"), *["year"] * by_year]
    # The title's years are those of the study or of the table's issue, and not a key.
    lines = [[re.sub(r"\d", "", title) or "XTbML"], ["table", *headings] if len(tables) > 1 else headings]
    for number, part in enumerate(tables, 1):
        lines += ([str(number), *row] if len(tables) > 1 else row for row in part.rows if row[1])
    return from_rows(name, enumerate(lines, 1), allowance, decimal=".")
